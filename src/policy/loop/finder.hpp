// Finds the outermost loops that a run spends its time in, from its control flow alone.
#pragma once

#include <vector>

#include "tdsim/timediv/sampler.hpp"

namespace tdsim::policy {

/// A place that each passes once an iteration. Several loops follow one another. None may have enough iterations.
std::vector<Address> find_loops(timediv::Sampler& sampler);

}  // namespace tdsim::policy
