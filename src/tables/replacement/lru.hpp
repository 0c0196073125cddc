// Evicts the line that was used longest ago.
#pragma once

#include "tdsim/tables/cache.hpp"

namespace tdsim::tables {

struct Lru {
  static size_t victim(std::span<const Way> set, Line /*incoming*/) { return set.size() - 1; }
  static void on_hit(std::span<Way> set, size_t way) { move_to_front(set, way); }
  static void on_fill(std::span<Way> set, size_t way) { move_to_front(set, way); }
};

}  // namespace tdsim::tables
