// Evicts any way, even if another is empty.
//
// A hash of the incoming line stands in for a random generator, whose state no rank could guess. So a line always
// takes the same way, and two that collide there go on evicting each other.
#pragma once

#include "tdsim/support/bits.hpp"
#include "tdsim/tables/cache.hpp"

namespace tdsim::tables {

struct HashedRandom {
  static size_t victim(std::span<const Way> set, Line incoming) { return (mix(incoming, 0) >> 20) % set.size(); }
  static void on_hit(std::span<Way> /*set*/, size_t /*way*/) {}
  static void on_fill(std::span<Way> /*set*/, size_t /*way*/) {}
};

}  // namespace tdsim::tables
