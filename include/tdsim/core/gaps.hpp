// The stretches between regions of interest, which are simulated but not counted.
#pragma once

#include <algorithm>
#include <vector>

#include "tdsim/support/units.hpp"

namespace tdsim::core {

/// A marker stands at each edge. It is not an instruction, so a position there has a before and an after.
struct Gaps {
  /// Where each begins and ends, in rising order.
  std::vector<InstructionCount> edges;

  /// Whether a guest that has just come to a position is in a gap, and whether it is once it has passed the markers.
  bool hold_on_arrival(InstructionCount position) const {
    return (std::ranges::lower_bound(edges, position) - edges.begin()) % 2 != 0;
  }
  bool hold_on_leaving(InstructionCount position) const { return hold_on_arrival(position + 1); }

  /// The first edge that is not before a position.
  InstructionCount next_edge(InstructionCount position) const {
    const auto next = std::ranges::lower_bound(edges, position);
    return next == edges.end() ? InstructionCount::never() : *next;
  }
};

}  // namespace tdsim::core
