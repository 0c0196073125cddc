#include "tdsim/predict/prediction.hpp"

#include <algorithm>
#include <array>

#include "tdsim/disk/shadow.hpp"

namespace tdsim::predict {
namespace {

/// A recommendation keeps its ranks at least half busy. The share is tdsim's choice, between a short wait and wasted
/// nodes.
constexpr double min_efficiency = 0.5;

struct Limit {
  double Losses::*loss;
  std::string_view name;
  std::string_view in_words;
};

constexpr auto limits = std::to_array<Limit>({
    {&Losses::functional, "functional", "running functionally up to the intervals"},
    {&Losses::recording, "recording", "recording the history of each interval"},
    {&Losses::repair, "repair", "verifying and repair"},
    {&Losses::warming, "logical", "logical simulation, which makes the guesses"},
    {&Losses::chain, "chain", "the chain of verification, which visits the ranks in turn"},
    {&Losses::journal, "input", "sending the guest's input to the other ranks"},
    {&Losses::edges, "length", "the run is short for so many ranks"},
    {&Losses::undivided, "cores", "a run on several cores cannot be divided"},
});

Prediction predict(const job::Job& job, const CostProfile& profile, timediv::IntervalChooser& intervals, int ranks,
                   const cluster::Description& cluster) {
  const ModelledRun modelled = model_run(job, profile, intervals, ranks, cluster);
  const Limit alone{nullptr, "detailed", "detailed simulation"};
  const Limit& limit =
      ranks == 1 ? alone
                 : *std::ranges::max_element(limits, {}, [&](const Limit& one) { return modelled.losses.*one.loss; });
  return {ranks,      modelled.time.count(), profile.sequential() / modelled.time, modelled.bytes_per_rank,
          limit.name, limit.in_words};
}

/// Tries up to six lengths of interval, each four times the one before.
void sweep_intervals(const job::Job& job, const MakeIntervals& make_intervals, const cluster::Description& cluster,
                     Forecast& forecast) {
  // The model's time grows with the number of intervals, so shorter lengths are skipped.
  constexpr uint64_t max_intervals = 10'000;
  int& ranks = forecast.swept_ranks = forecast.recommended.ranks;
  for (const Prediction& one : forecast.recommended.ranks == 1 ? forecast.predictions : std::vector<Prediction>())
    ranks = ranks == 1 || (one.ranks > 1 && one.ranks < ranks) ? one.ranks : ranks;
  const uint64_t run = forecast.profile.end() - std::min(forecast.profile.begin, forecast.profile.end());
  for (uint64_t length = 10'000, points = 0; ranks > 1 && length < run && points < 6; length *= 4) {
    if (run / length > max_intervals) continue;
    forecast.sweep.emplace_back(length,
                                predict(job, forecast.profile, *make_intervals(length), ranks, cluster).speedup);
    ++points;
  }
}

}  // namespace

Forecast forecast(job::Job job, const MakeIntervals& make_intervals, const std::vector<int>& rank_counts,
                  const cluster::Description& cluster) {
  job.host_environment.disk = disk::make_shadow_disk(job.scratch_directory);
  Forecast result{probe(job)};
  result.recommended = predict(job, result.profile, *make_intervals({}), 1, cluster);
  for (const int ranks : rank_counts) {
    const Prediction& next =
        result.predictions.emplace_back(predict(job, result.profile, *make_intervals({}), ranks, cluster));
    if (next.efficiency() >= min_efficiency && next.speedup > result.recommended.speedup) result.recommended = next;
  }
  sweep_intervals(job, make_intervals, cluster, result);
  return result;
}

}  // namespace tdsim::predict
