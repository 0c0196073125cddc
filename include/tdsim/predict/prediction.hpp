// What a job would take on a cluster, and how many ranks to ask for.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>
#include <vector>

#include "tdsim/timediv/forecast.hpp"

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
  timediv::Profile profile;
  /// In the order asked for.
  std::vector<Prediction> predictions;
  /// The fastest of them that keeps its ranks at least half busy, or else one rank.
  Prediction recommended;
  /// The speed-up with intervals of some fixed lengths, on that many ranks or else the fewest above one.
  int swept_ranks = 1;
  std::vector<std::pair<uint64_t, double>> sweep;
};

/// Takes a length for the intervals, in place of the job's own.
using MakePolicy = std::function<std::unique_ptr<timediv::Policy>(std::optional<uint64_t>)>;

/// The guest's files are left alone, and its output goes nowhere. Throws Error.
Forecast forecast(timediv::Job job, const MakePolicy& make_policy, const std::vector<int>& rank_counts);

}  // namespace tdsim::predict
