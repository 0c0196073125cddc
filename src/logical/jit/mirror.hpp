// Stands in for a cache's table while translated code runs, in a form in which a hit is just a time stamp.
//
// Each line keeps one slot for as long as it stays. The table hears of hits only when a victim must be chosen, in the
// order of their stamps, and under LRU not even then.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "tdsim/tables/cache.hpp"

namespace tdsim::logical::jit {

/// Grows with every access.
using Stamp = uint64_t;

class Mirror {
 public:
  /// The last slot is never a line's, so it can stand for none.
  static constexpr size_t slot_count = 1 << 16;
  static constexpr size_t no_slot = slot_count - 1;
  static constexpr tables::Line no_line = ~tables::Line{0};
  /// What the table held at first has earlier stamps.
  static constexpr Stamp first_stamp = slot_count;

  static bool can_hold(const tables::CacheTable& table) { return table.state().size() <= no_slot; }

  /// The table is out of date from `take_over` until `hand_back`.
  void take_over(tables::CacheTable& table);
  void hand_back();

  size_t size() const { return (set_mask_ + 1) * ways_; }
  size_t ways() const { return ways_; }
  size_t first_slot_for(tables::Line line) const { return (line & set_mask_) * ways_; }
  bool evicts_oldest() const { return evicts_oldest_; }

  /// The slot that holds the line, or else the one in its set with the oldest stamp. The host could not predict which.
  [[gnu::always_inline]] size_t find(tables::Line line) const {
    const size_t first = first_slot_for(line);
    size_t best = first;
    Stamp oldest = ~Stamp{0};
    for (size_t slot = first; slot < first + ways_; ++slot) {
      const Stamp stamp = lines[slot] == line ? 0 : used[slot];
      best = stamp < oldest ? slot : best;
      oldest = stamp < oldest ? stamp : oldest;
    }
    return best;
  }

  /// The slot that the table's policy gives to a line that is not there.
  size_t ask_for_slot(tables::Line line, Stamp now);

  // Nothing is initialized, so that slots that are not needed cost no memory.
  std::array<Stamp, slot_count> used;
  std::array<tables::Line, slot_count> lines;
  std::array<bool, slot_count> dirty;

 private:
  void report_hits(size_t set);

  tables::CacheTable* table_ = nullptr;
  size_t set_mask_ = 0;
  size_t ways_ = 0;
  bool evicts_oldest_ = false;
  std::vector<Stamp> reported_;  ///< For each set: the table knows of all that came before.
  std::vector<size_t> order_;
};

}  // namespace tdsim::logical::jit
