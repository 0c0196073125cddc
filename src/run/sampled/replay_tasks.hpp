// Remote tasks that each run on a fresh replay of the guest. The windows of a sample are simulated in these.
#pragma once

#include <functional>
#include <string>

#include "tdsim/run/simulate.hpp"

namespace tdsim::run {

struct ReplayRequest {
  std::string params;  ///< Encoded.
  uint64_t journal_size = 0;
  /// The name of the policy that is to serve it. Without one, the bytes are a WindowShare or a Plan.
  std::optional<std::string> policy;
  bool is_division = false;
  std::string bytes;

  void serialize(auto& archive, unsigned /*version*/) { archive& params& journal_size& policy& is_division& bytes; }
};

/// What a task gives to `Replay::report`.
struct ReplayReport {
  static constexpr std::string_view name = "replay report";
  std::string bytes;

  void serialize(auto& archive, unsigned /*version*/) { archive& bytes; }
};

inline constexpr std::string_view replay_task = "replay";

void add_replay_task(cluster::TaskRegistry& registry, cluster::Communicator& communicator, PolicyLookup find_policy);

}  // namespace tdsim::run
