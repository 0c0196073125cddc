// Static re-reference interval prediction, with two bits and priority to hits. A line must be used again to outlast a
// scan.
//
// Among equals it evicts the oldest, and not the first way, so that nothing depends on where a line first came in.
#pragma once

#include <algorithm>

#include "tdsim/tables/cache.hpp"

namespace tdsim::tables {

struct Srrip {
  static constexpr bool keeps_empty_ways_last = true;
  static constexpr uint64_t near = 0, far = 2, distant = 3;

  static Way& make_room(std::span<Way> set, Wanted wanted) {
    if (const size_t way = wanted.find_in(set, set.size()); way < set.size()) {
      set_marks(set[way], near);
      return set[way];
    }
    auto victim = set.end() - 1;
    if (!is_empty(*victim)) {
      victim = std::ranges::max_element(set.rbegin(), set.rend(), {}, marks_of).base() - 1;
      const uint64_t ageing = distant - marks_of(*victim);
      for (Way& way : set) set_marks(way, marks_of(way) + ageing);
    }
    std::rotate(set.begin(), victim, victim + 1);
    set_marks(set[0], far);
    return set[0];
  }
};

}  // namespace tdsim::tables
