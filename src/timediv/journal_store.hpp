// The journal's home, on rank 0. All but its tail spills to disk.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "quote.hpp"

namespace tdsim::timediv {

class JournalStore {
 public:
  explicit JournalStore(std::filesystem::path scratch_directory) : scratch_directory_(std::move(scratch_directory)) {}
  JournalStore(const JournalStore&) = delete;
  JournalStore& operator=(const JournalStore&) = delete;
  ~JournalStore();

  void append(std::span<const std::byte> bytes, const std::optional<guest::Origin>& origin);
  void read(uint64_t offset, std::span<std::byte> bytes) const;
  uint64_t size() const { return spilled_ + tail_.size(); }

  /// The parts that were copied from files, by offset.
  const std::map<uint64_t, Quote>& quotes() const { return quotes_; }
  void forget_quotes_before(uint64_t offset) { quotes_.erase(quotes_.begin(), quotes_.lower_bound(offset)); }

 private:
  void spill();

  std::filesystem::path scratch_directory_;
  int file_ = -1;  ///< It has no name, so nothing is left behind.
  uint64_t spilled_ = 0;
  std::vector<std::byte> tail_;
  std::map<uint64_t, Quote> quotes_;
};

}  // namespace tdsim::timediv
