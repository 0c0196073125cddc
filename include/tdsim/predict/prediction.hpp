// What a job would take on a cluster, and how many ranks to ask for.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>
#include <vector>

#include "tdsim/predict/run_model.hpp"

namespace tdsim::predict {

struct Prediction {
  int ranks = 1;
  double seconds = 0;
  double speedup = 1;
  uint64_t bytes_per_rank = 0;
  /// The largest loss, in a word for scripts and in a phrase for people.
  std::string_view limit;
  std::string_view limit_in_words;

  double efficiency() const { return speedup / ranks; }
};

struct Forecast {
  CostProfile profile;
  /// One for each rank count, in the order asked for.
  std::vector<Prediction> predictions;
  /// The fastest prediction that keeps its ranks at least half busy, or else that for one rank.
  Prediction recommended;
  /// The sweep pairs some fixed lengths of interval with their speed-ups on `swept_ranks` ranks. That is the
  /// recommended number, or if that is 1, the lowest other number asked for.
  int swept_ranks = 1;
  std::vector<std::pair<uint64_t, double>> sweep;
};

/// Makes a fresh chooser for each modelled run. If it is given a length, the chooser's intervals must have that length.
using MakeIntervals = std::function<std::unique_ptr<timediv::IntervalChooser>(std::optional<uint64_t>)>;

/// Probes the job, and models it on each number of ranks. The guest's files are left alone, and its output goes
/// nowhere. Throws Error.
Forecast forecast(job::Job job, const MakeIntervals& make_intervals, const std::vector<int>& rank_counts,
                  const cluster::Description& cluster = {});

}  // namespace tdsim::predict
