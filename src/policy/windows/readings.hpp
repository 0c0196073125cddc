// Has the ranks read some windows. The findings come in parts along the run, and each part is noted once all ranks have
// given it, so a resumed run goes on from there.
#pragma once

#include "windows/window.hpp"

namespace tdsim::policy {

/// The order has all the windows, by their launches. Gives the findings of each part.
std::vector<WindowFindings> read_windows(timediv::Sampler& sampler, WindowOrder order);

/// Which rank is to have each of some pieces of work, so that all have about as much.
std::vector<size_t> share_out(const std::vector<uint64_t>& lengths, size_t ranks);

}  // namespace tdsim::policy
