// The ways in which mpirun or srun can let a run down.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "tdsim/cluster/network.hpp"

namespace tdsim::cluster {

/// Where this process stands among those that a launcher with PMI has started, as told without starting MPI.
struct LaunchedPlace {
  uint64_t rank = 0;
  /// It is 2 if the launcher does not say.
  uint64_t count = 1;
};
LaunchedPlace launched_place();
bool is_started_by_mpirun();

/// Processes that a launcher started together, and that MPI did not join.
struct Copies {
  uint64_t count = 0;
  bool is_first = false;
  /// The one in the environment that tells of them.
  std::string variable;
};
std::optional<Copies> stray_copies(const Network& network);

/// Gives a check that throws Error once the launcher has died. Its ranks outlive it for a moment, in which their
/// standard streams seem to have ended.
std::function<void()> watch_launcher();

}  // namespace tdsim::cluster
