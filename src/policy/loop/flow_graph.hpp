// The basic blocks that a run executes, and how often it goes from each to each. A call just leads to what follows it.
#pragma once

#include <cstdint>
#include <vector>

#include "tdsim/timediv/sampler.hpp"

namespace tdsim::policy {

/// The run is cut into as many eras as a word has bits.
using Eras = uint64_t;
inline constexpr uint64_t era_count = 64;

struct FlowNode {
  struct Edge {
    size_t to = 0;
    uint64_t count = 0;  ///< Zero for an indirect jump, where it is not known.
  };

  Address address;
  uint64_t runs = 0;
  uint64_t known_arrivals = 0;  ///< The sum of the edges that lead to it.
  Eras eras = 0;                ///< Those in which it may have run. There is always one.
  std::vector<Edge> edges;
};

/// In the order of their addresses.
using FlowGraph = std::vector<FlowNode>;

FlowGraph trace_flow(timediv::Sampler& sampler);

}  // namespace tdsim::policy
