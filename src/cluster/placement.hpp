// Where ranks run, and what to do if they must share cores.
#pragma once

#include <sched.h>

#include <array>
#include <climits>
#include <cstdint>
#include <span>
#include <vector>

namespace tdsim::cluster {

struct Placement {
  static Placement of_this_process();

  std::array<char, HOST_NAME_MAX + 1> host{};
  cpu_set_t cores{};
  /// The free bytes of the host, or of this process's control group there.
  uint64_t memory = 0;
  uint64_t sharing_domain = 0;
  bool can_share_memory = false;
};

/// How heavily the ranks load their hosts, taking the worst host for each figure.
struct HostLoad {
  static HostLoad of(std::span<const Placement> placements);

  bool shares_cores = false;
  int max_ranks = 0;
  uint64_t memory_per_rank = ~uint64_t{0};
  /// For each rank. Containers that cannot share memory count as hosts of their own.
  std::vector<int> hosts;
  bool can_share_memory = true;
};

/// A hash of the running executable.
uint64_t executable_hash();

/// Asks Linux to preempt this process rarely, since ranks that share cores decide for themselves when to sleep. Linux
/// before 6.12 ignores the length of the slice.
void ask_for_long_time_slices();

}  // namespace tdsim::cluster
