// Moves the contents of files into the guest's memory and back.
#pragma once

#include <cstdint>

#include "linux/system.hpp"

namespace tdsim::guest {

/// The most that one request to the host carries, so that no buffer or message grows with the guest's.
inline constexpr uint64_t transfer_size = 1 << 20;

/// Copies from a file into writable memory, as far as the file goes. Throws Failure if it cannot be read.
void fill_from_file(System& system, Range range, int64_t descriptor, uint64_t offset);

/// Writes the shared mappings in a range to their files.
void write_back(System& system, Range range);
/// The same, for a range that is about to be unmapped.
void release_shared_files(System& system, Range range);

}  // namespace tdsim::guest
