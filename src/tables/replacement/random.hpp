// Fills an empty way, or else evicts one at random.
//
// Each set has a generator, which is a hash of the count of its evictions. That count never forgets its past, so a rank
// cannot guess it, and a run whose cache evicts much gains little from ranks.
#pragma once

#include <algorithm>

#include "tdsim/support/bits.hpp"
#include "tdsim/tables/cache.hpp"

namespace tdsim::tables {

struct Random {
  static constexpr Promise promise = Promise::only_order_matters;

  static Way& make_room(std::span<Way> set, Wanted wanted) {
    if (set.size() == 1) return set[0];
    if (const size_t way = wanted.find_in(set, set.size()); way < set.size()) return set[way];
    if (const auto empty = std::ranges::find_if(set, is_empty); empty != set.end()) return *empty;
    // The count has 32 bits, in the marks of the first two ways. The line keeps different sets from drawing alike.
    const uint64_t evictions = (marks_of(set[1]) << 16 | marks_of(set[0])) + 1;
    set_marks(set[0], evictions & 0xffff);
    set_marks(set[1], evictions >> 16 & 0xffff);
    return set[(mix(mix(evictions, 0), wanted.line) >> 20) % set.size()];
  }
};

}  // namespace tdsim::tables
