// Where ranks run, and what to do if they must share cores.
#pragma once

#include <sched.h>

#include <array>
#include <climits>
#include <span>

#include "tdsim/cluster/clock.hpp"

namespace tdsim::cluster {

struct Placement {
  static Placement of_this_process();

  std::array<char, HOST_NAME_MAX + 1> host{};
  cpu_set_t cores{};
};

bool any_host_shares_cores(std::span<const Placement> placements);

/// A rank finds the host's caches cold after each switch, which makes short slices a fifth slower.
inline constexpr Seconds time_slice(10e-3);
/// Linux before 6.12 ignores the length.
void ask_for_long_time_slices();

}  // namespace tdsim::cluster
