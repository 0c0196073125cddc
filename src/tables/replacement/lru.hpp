// Evicts the line that was used longest ago.
#pragma once

#include "tdsim/tables/cache.hpp"

namespace tdsim::tables {

struct Lru {
  static constexpr Promise promise = Promise::order_of_use;
  static constexpr bool keeps_empty_ways_last = true;

  /// Carries each line one way back, until the one in hand is the wanted one or the last.
  [[gnu::always_inline]] static Way& make_room(std::span<Way> set, Wanted wanted) {
    constexpr size_t few_ways = 8;
    Way carried = set[0];
    for (size_t way = 1; way < set.size(); ++way) {
      if (set.size() > few_ways && wanted.is_in(carried)) break;
      const Way next = set[way];
      set[way] = wanted.if_in(carried, next, carried);
      carried = wanted.if_in(carried, carried, next);
    }
    return set[0] = carried;
  }
};

}  // namespace tdsim::tables
