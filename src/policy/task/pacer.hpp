// What a rank is asked to do for the task policy, and what it finds.
#pragma once

#include <cstdint>
#include <vector>

#include "task/phases.hpp"

namespace tdsim::policy {

struct LegOrder {
  Census census;  ///< With only this rank's legs.
  Pacing pacing;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& census& pacing;
  }
};

struct LegReading {
  machine::Counters counters;
  double standard_error = 0;  ///< As a share of the cycles.
  uint64_t simulated = 0;
  uint64_t tasks_in_detail = 0;
  uint64_t phases = 0;
  /// Its work may be less than the leg's, or a little more.
  uint64_t work = 0;
  bool has_strayed = false;
  std::vector<timediv::Estimate::Unit> chart;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& counters& standard_error& simulated& tasks_in_detail& phases& work& has_strayed& chart;
  }
};

}  // namespace tdsim::policy
