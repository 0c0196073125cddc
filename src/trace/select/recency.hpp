// Keys in the order of their last use: an LRU stack that is cheap to look deep into.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace tdsim::trace {

/// Each use takes the next *stamp*, and a bit says which stamps are still some key's latest. When the stamps run out,
/// they are given anew.
class Recency {
 public:
  static constexpr uint64_t unknown = ~uint64_t{0};

  /// It may forget any but the latest so many keys.
  explicit Recency(size_t depth);

  /// Returns how many other keys have been used since this one was.
  uint64_t use(uint64_t key) { return key == latest_ ? 0 : move_to_front(key); }

  /// Forgets all, and returns the latest keys, the oldest of them first. Sets the flag if there were more.
  std::vector<uint64_t> drain(bool& has_forgotten);

 private:
  static constexpr uint32_t no_stamp = ~uint32_t{0};
  static constexpr size_t group_size = 4096;

  struct Entry {
    uint64_t key = 0;
    uint32_t stamp = no_stamp;
  };

  uint64_t move_to_front(uint64_t key);
  Entry& entry_for(uint64_t key);
  uint64_t count_after(size_t stamp) const;
  void stamp(Entry& entry, uint64_t key);
  std::vector<uint64_t> latest_keys();
  void start_with(const std::vector<uint64_t>& keys);

  size_t depth_;
  uint64_t latest_ = unknown;
  bool has_forgotten_ = false;
  std::vector<Entry> entries_;  ///< A hash table.
  size_t key_count_ = 0;
  std::vector<uint64_t> keys_;  ///< By stamp.
  size_t next_stamp_ = 0;
  std::vector<uint64_t> live_;
  std::vector<uint32_t> live_in_group_;
};

}  // namespace tdsim::trace
