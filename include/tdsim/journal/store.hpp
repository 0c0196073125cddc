// Holds the journal on rank 0: the host's answers to the guest's requests, which guest/journal.hpp writes and reads.
// All but the latest few megabytes spill to disk, except what came from a large input file, which is left there.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "tdsim/journal/file_reference.hpp"

namespace tdsim::journal {

class Store {
 public:
  explicit Store(std::filesystem::path scratch_directory) : scratch_directory_(std::move(scratch_directory)) {}
  Store(const Store&) = delete;
  Store& operator=(const Store&) = delete;
  ~Store();

  void append(std::span<const std::byte> bytes, const std::optional<guest::Origin>& origin);
  void read(uint64_t offset, std::span<std::byte> bytes) const;
  /// These two suit `guest::JournalWriter` and `guest::JournalReader`, and refer to this store.
  auto appender() { return std::bind_front(&Store::append, this); }
  auto reader() const { return std::bind_front(&Store::read, this); }
  uint64_t size() const { return spilled_ + tail_.size() + left_out_; }

  /// The parts that were copied from files, by offset.
  const std::map<uint64_t, FileReference>& references() const { return references_; }
  void forget_references_before(uint64_t offset) {
    references_.erase(references_.begin(), references_.lower_bound(offset));
  }

 private:
  /// Bytes that are left in their file.
  struct Extent {
    std::shared_ptr<disk::LargeInput> input;
    uint64_t offset = 0;
    uint64_t size = 0;
    uint64_t left_out_so_far = 0;  ///< With this extent.
  };

  void spill();
  /// The offset does not count the extents.
  void read_stored(uint64_t offset, std::span<std::byte> bytes) const;

  std::filesystem::path scratch_directory_;
  int file_ = -1;  ///< The spill file is unlinked at once, so nothing is left behind.
  uint64_t spilled_ = 0;
  std::vector<std::byte> tail_;
  std::map<uint64_t, Extent> extents_;  ///< By where they end in the journal.
  uint64_t left_out_ = 0;
  std::map<uint64_t, FileReference> references_;
};

}  // namespace tdsim::journal
