// Remembers which loads must wait for which stores.
//
// It learns from replays, which the logical gear cannot know of. But it is cleared at fixed instruction counts, so an
// interval that begins at one needs no guess at it.
#pragma once

#include <algorithm>
#include <cstdint>

#include "tdsim/support/units.hpp"
#include "tdsim/tables/table.hpp"

namespace tdsim::tables {

/// Zero for an instruction that is in none.
using StoreSet = uint16_t;

class StoreSets final : public Table {
 public:
  explicit StoreSets(size_t entries) : Table(1, entries) {}

  size_t index_of(Address pc) const { return pc.value() >> 1 & (state().size() - 1); }

  static Question clearing() { return {0}; }
  static Question lookup(size_t index) { return {index << 2 | looks_up}; }
  /// Puts a load and a store in one set.
  static Question uniting(size_t load, size_t store) { return {load << 2 | unites, store}; }

  size_t set_of(Question /*question*/) const override { return 0; }

  Answer ask(Question question) override {
    const std::span<uint64_t> sets = state();
    const size_t index = question.key >> 2;
    if ((question.key & looks_up) != 0) return sets[index];
    if ((question.key & unites) == 0) {
      std::ranges::fill(sets, 0);
      return 0;
    }
    // The lower number wins, so that two sets that keep meeting become one.
    const auto [lower, higher] = std::minmax({sets[index], sets[question.value]});
    sets[index] = sets[question.value] = lower != 0 ? lower : higher != 0 ? higher : question.value + 1;
    return 0;
  }

 private:
  static constexpr uint64_t looks_up = 1, unites = 2;
};

}  // namespace tdsim::tables
