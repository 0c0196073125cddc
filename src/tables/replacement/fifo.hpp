// Evicts the line that came in longest ago.
#pragma once

#include "tdsim/tables/cache.hpp"

namespace tdsim::tables {

struct Fifo {
  static size_t victim(std::span<const Way> set, Line /*incoming*/) { return set.size() - 1; }
  static void on_hit(std::span<Way> /*set*/, size_t /*way*/) {}
  static void on_fill(std::span<Way> set, size_t way) { move_to_front(set, way); }
};

}  // namespace tdsim::tables
