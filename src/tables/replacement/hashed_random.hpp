// Evicts any way, even if another is empty.
//
// A hash of the incoming line stands in for a random generator, whose state no rank could guess. So a line always
// takes the same way, and two that collide there go on evicting each other.
#pragma once

#include "tdsim/support/bits.hpp"
#include "tdsim/tables/cache.hpp"

namespace tdsim::tables {

struct HashedRandom {
  static constexpr Promise promise = Promise::only_order_matters;

  static Way& make_room(std::span<Way> set, Wanted wanted) {
    return set[wanted.find_in(set, (mix(wanted.line, 0) >> 20) % set.size())];
  }
};

}  // namespace tdsim::tables
