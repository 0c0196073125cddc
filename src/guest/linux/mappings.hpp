// Keeps mappings of files true to them. A mapping is a copy, so that memory can rewind, and the kernel carries changes
// between a shared one and its file whenever the guest could tell the difference.
#pragma once

#include <cstdint>
#include <vector>

#include "linux/system.hpp"

namespace tdsim::guest {

/// The most that one request to the host carries, so that no buffer or message grows with the guest's.
inline constexpr uint64_t transfer_size = 1 << 20;

struct FileSpan {
  FileId file = FileId::none;
  uint64_t offset = 0;
  uint64_t size = 0;
};

/// Has the host keep a descriptor's file, until `release_unused` finds no use for it. Throws Failure if it cannot be
/// mapped.
abi::FileState hold_file(const System& system, int64_t descriptor);
void release_unused(const System& system, FileId file);

/// Copies from a file into mapped memory, and returns how far the file went.
uint64_t fill_from_file(const System& system, Range range, FileId file, uint64_t offset);

/// Where so many bytes are free. Throws Failure if nowhere.
Range find_room(const System& system, uint64_t size, bool for_file);
/// Replaces whatever was there. A large file is left absent.
void map_region(const System& system, Region region);
void unmap_range(const System& system, Range range);
/// Reads in the absent pages about an address. False if its own was not absent, or is past the end of the file.
bool page_in(const System& system, Address address);

/// Writes the shared mappings in a range to their files.
void write_back(const System& system, Range range);

// Around a transfer on a descriptor. A negative offset is its own position.

void before_reading(const System& system, int64_t descriptor, int64_t offset, uint64_t size);
FileSpan before_writing(const System& system, int64_t descriptor, int64_t offset, uint64_t size);
void after_writing(const System& system, const FileSpan& span);
void after_truncating(const System& system, int64_t descriptor);

}  // namespace tdsim::guest
