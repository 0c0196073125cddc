// Checks a sample of tasks against the misses of the whole run.
//
// A fast instance is timed by its code alone, so the same code with other misses goes unnoticed. The logical gear sees
// every access, with the threads taking turns on one set of tables. Where it counts other misses than the sample gives,
// the sample has not covered the run.
#pragma once

#include "tdsim/timediv/sampler.hpp"

namespace tdsim::policy {

class MissCheck {
 public:
  /// Takes the logical gear through the run.
  explicit MissCheck(timediv::Sampler& sampler);

  /// The cycles of the chip that are at stake in the difference.
  struct Stake {
    /// In misses like the sample's, which overlap as they did there.
    double alike = 0;
    /// In any far beyond them. Nothing is known of those, so they count whole.
    double unlike = 0;
  };
  /// The estimate's CPI stack must be settled.
  Stake stake_in(const machine::Counters& estimate) const;

 private:
  const machine::Machine& machine_;
  machine::Counters totals_;
  /// The most cycles that one slow stretch adds. It may be a single task, which no other core can help with.
  double longest_burst_ = 0;
};

}  // namespace tdsim::policy
