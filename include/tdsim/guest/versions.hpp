// A guest's memory that one process changes, while the others of its host read it as it was at earlier points.
//
// The memory lies in a shared file, once. Before the writer changes anything, it appends the old contents to a log in
// the same file: a word for a scattered store, and otherwise the whole page. The records of each page, and of each line
// of 64 bytes, are chained from the newest to the oldest. A reader copies the present contents, and then applies the
// records that are newer than its version. It needs no lock, since a change that it has seen already has its record.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "tdsim/guest/regions.hpp"
#include "tdsim/support/mapping.hpp"
#include "tdsim/support/shared_file.hpp"

namespace tdsim::guest {

/// The memory as it was when the log had this length.
enum class Version : uint64_t {};

class VersionWriter {
 public:
  VersionWriter();

  /// It begins with the guest's address space.
  const SharedFile& file() const { return file_; }

  /// Keeps the present contents readable, until `release` is called with the result.
  Version keep();
  void release(Version version);
  /// The size of the log that the kept versions need.
  uint64_t footprint() const { return kept_.empty() ? 0 : end_ - *kept_.begin(); }

  // Memory calls these.

  /// `base` is the caller's mapping of the guest, in which the pages are resident already.
  void before_write(Range range, const std::byte* base);
  /// Sets pages to zeros. Each must have been given to `before_write` since it was last cleared.
  void clear(Range range);
  /// For a block that is about to be filled. Every reader then has fewer faults and TLB misses there.
  void use_huge_page(Address block);

 private:
  void save_page(Address page, const std::byte* base);
  void save_word(Address address, const std::byte* base);
  uint64_t append(size_t size);

  SharedFile file_;
  Mapping mapping_;
  std::multiset<uint64_t> kept_;
  uint64_t latest_ = 0;
  uint64_t end_;
  /// The log is made of chunks, which reuse the slots of those that no version needs.
  std::deque<uint32_t> slots_;
  uint64_t first_chunk_;
  std::vector<uint32_t> free_slots_;
  uint32_t slot_count_ = 0;
};

/// The writer must keep a version for as long as it is read.
class VersionReader {
 public:
  explicit VersionReader(SharedFile::Name name);

  /// If not, the page holds zeros.
  bool is_written(Address page, Version version) const;
  /// Returns `is_written`.
  bool read_page(Address page, Version version, std::span<std::byte, page_size> copy) const;
  /// The address must be a multiple of eight.
  uint64_t read_word(Address address, Version version) const;

 private:
  bool read(Address address, Version version, std::span<std::byte> copy) const;
  std::optional<bool> try_to_read(Address address, Version version, std::span<std::byte> copy) const;

  Mapping mapping_;
};

}  // namespace tdsim::guest
