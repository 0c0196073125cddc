// Warms tables as ranks that share a guest would, to measure the part of each.
#pragma once

#include "tdsim/logical/emulator.hpp"
#include "tdsim/predict/cost_profile.hpp"

namespace tdsim::predict {

class LogicalProbe {
 public:
  LogicalProbe(const job::EngineOptions& options, tables::Tables& tables);

  /// The emulator must be the same each time.
  void run(guest::Process& process, logical::Emulator& emulator, InstructionCount end);
  tables::BranchHistory& history() { return warmer_.history(); }
  /// `whole` is the time that `run` has taken, without translation.
  CostProfile::LogicalShares shares(cluster::Seconds whole) const;

 private:
  cluster::Seconds replay(logical::WarmingEvents& events, logical::Predictors predictors);

  uint64_t composes_from_;
  logical::WarmingEvents events_;
  logical::Warmer previewer_;
  logical::Warmer warmer_;
  cluster::Seconds memory_{0}, direction_plugin_{0}, other_predictors_{0};
};

}  // namespace tdsim::predict
