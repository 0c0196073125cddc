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
  /// What the host, or this process's control group there, has free.
  uint64_t memory = 0;
};

struct Crowding {
  static Crowding of(std::span<const Placement> placements);

  bool shares_cores = false;
  int most_ranks = 0;
  /// The least of any host, each of which has its own memory and its own number of ranks.
  uint64_t memory_per_rank = ~uint64_t{0};
};

/// A hash of the running program's file.
uint64_t build_of_this_process();

/// For ranks that decide for themselves when to give up a core. Linux before 6.12 ignores the length.
void ask_for_long_time_slices();

}  // namespace tdsim::cluster
