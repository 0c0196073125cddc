// Where ranks run, and what to do if they must share cores.
#pragma once

#include <sched.h>

#include <array>
#include <climits>
#include <cstdint>
#include <span>

namespace tdsim::cluster {

struct Placement {
  static Placement of_this_process();

  std::array<char, HOST_NAME_MAX + 1> host{};
  cpu_set_t cores{};
};

struct Crowding {
  static Crowding of(std::span<const Placement> placements);

  bool shares_cores = false;
  int most_ranks = 0;
};

/// A hash of the running program's file.
uint64_t build_of_this_process();

/// For ranks that decide for themselves when to give up a core. Linux before 6.12 ignores the length.
void ask_for_long_time_slices();

}  // namespace tdsim::cluster
