// Where each iteration of some loops begins, and what it costs, from a run in the logical gear.
#pragma once

#include <cstdint>
#include <vector>

#include "windows/window.hpp"

namespace tdsim::policy {

struct Iteration {
  Interval span;
  double cost = 0;
  uint32_t loop = 0;
  /// It lasts to the end of a measured part, and so has in it all that follows the loop.
  bool is_last = false;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& span& cost& loop& is_last;
  }
};

struct Iterations {
  std::vector<Iteration> all;
  /// What comes before the first of each measured part.
  std::vector<Interval> before;
  Totals totals;  ///< With the blocks that execute most.
  /// If threads have cores of their own, only the visits of the first to come count. This is its tp register.
  uint64_t thread = 0;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& all& before& totals.counters& totals.blocks& totals.in_blocks& thread;
  }
};

/// Throws Error if there are too many.
Iterations list_iterations(timediv::Sampler& sampler, const std::vector<Address>& places);

}  // namespace tdsim::policy
