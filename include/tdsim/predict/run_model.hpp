// A discrete-event model of a divided run, which gives its time on any number of ranks.
#pragma once

#include "tdsim/cluster/hosts.hpp"
#include "tdsim/predict/cost_profile.hpp"
#include "tdsim/timediv/intervals.hpp"

namespace tdsim::predict {

/// Where the time that is not spent in the detailed mode goes, as shares of all ranks' time.
struct Losses {
  double functional = 0;
  double recording = 0;
  double repair = 0;     ///< Verifying and repair.
  double warming = 0;    ///< The warming ranks' work, and waiting for it.
  double chain = 0;      ///< Waiting for verification.
  double journal = 0;    ///< Waiting for the guest's input.
  double edges = 0;      ///< Start-up, and waiting for the last intervals.
  double undivided = 0;  ///< Waiting while one rank simulates several cores.
};

struct ModelledRun {
  cluster::Seconds time{0};
  Losses losses;
  uint64_t bytes_per_rank = 0;
};

/// Models the run with the engine's own dispatcher, and with ranks that only add up the profile's costs.
ModelledRun model_run(const job::Job& job, const CostProfile& profile, timediv::IntervalChooser& intervals, int ranks,
                      const cluster::Description& cluster = {});

}  // namespace tdsim::predict
