// Evicts the line that came in longest ago.
#pragma once

#include <algorithm>

#include "tdsim/tables/cache.hpp"

namespace tdsim::tables {

struct Fifo {
  static constexpr Promise promise = Promise::only_order_matters;
  static constexpr bool keeps_empty_ways_last = true;

  static Way& make_room(std::span<Way> set, Wanted wanted) {
    if (const size_t way = wanted.find_in(set, set.size()); way < set.size()) return set[way];
    std::rotate(set.begin(), set.end() - 1, set.end());
    return set[0];
  }
};

}  // namespace tdsim::tables
