// Reads the headers of an ELF file, and says plainly why one cannot run.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "tdsim/guest/regions.hpp"

namespace tdsim::guest {

struct Segment {
  Range memory;
  uint64_t file_offset = 0;
  uint64_t file_size = 0;
  Protection protection = 0;
};

/// Addresses are as the file gives them, so they are offsets if it is movable.
struct Executable {
  bool movable = false;
  Address entry;
  Address headers;
  uint64_t header_count = 0;
  std::vector<Segment> segments;
  Range pages;  ///< All that the segments span.
  bool executable_stack = false;
  /// Where the file names its dynamic linker. The size is zero if it needs none.
  uint64_t interpreter_offset = 0;
  uint64_t interpreter_size = 0;
};

/// How much of a file `parse_executable` needs.
inline constexpr int64_t executable_head_size = 16384;

/// Throws Error unless the file is a whole 64-bit RISC-V program.
Executable parse_executable(const std::string& path, std::vector<std::byte> head, uint64_t file_size);

}  // namespace tdsim::guest
