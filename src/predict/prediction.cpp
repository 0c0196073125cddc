#include "tdsim/predict/prediction.hpp"

#include <algorithm>
#include <array>

#include "tdsim/disk/shadow.hpp"

namespace tdsim::predict {
namespace {

using timediv::Losses;

constexpr double least_efficiency = 0.5;

struct Limit {
  double Losses::*loss;
  std::string_view name;
  std::string_view in_words;
};

constexpr auto limits = std::to_array<Limit>({
    {&Losses::functional, "functional", "every rank runs functionally through the others' intervals"},
    {&Losses::recording, "recording", "recording the history of each interval"},
    {&Losses::repair, "repair", "verifying and repair"},
    {&Losses::pathfinders, "logical", "the logical gear, which makes the guesses"},
    {&Losses::chain, "chain", "the chain of verification, which visits the ranks in turn"},
    {&Losses::journal, "input", "sending the guest's input to every rank"},
    {&Losses::edges, "length", "the run is short for so many ranks"},
    {&Losses::undivided, "cores", "a run on several cores cannot be divided"},
});

Prediction predict(const timediv::Job& job, const timediv::Profile& profile, timediv::Policy& policy, int ranks) {
  const timediv::Rehearsal rehearsal = timediv::rehearse(job, profile, policy, ranks);
  const Limit alone{nullptr, "detailed", "the detailed gear"};
  const Limit& limit =
      ranks == 1 ? alone
                 : *std::ranges::max_element(limits, {}, [&](const Limit& one) { return rehearsal.losses.*one.loss; });
  return {ranks,      rehearsal.time.count(), profile.sequential() / rehearsal.time, rehearsal.bytes_per_rank,
          limit.name, limit.in_words};
}

void sweep_intervals(const timediv::Job& job, const MakePolicy& make_policy, Forecast& forecast) {
  constexpr uint64_t most_intervals = 10'000;
  int& ranks = forecast.swept_ranks = forecast.recommended.ranks;
  for (const Prediction& one : forecast.recommended.ranks == 1 ? forecast.predictions : std::vector<Prediction>())
    ranks = ranks == 1 || (one.ranks > 1 && one.ranks < ranks) ? one.ranks : ranks;
  const uint64_t run = forecast.profile.end() - std::min(forecast.profile.begin, forecast.profile.end());
  for (uint64_t length = 10'000, points = 0; ranks > 1 && length < run && points < 6; length *= 4) {
    if (run / length > most_intervals) continue;
    forecast.sweep.emplace_back(length, predict(job, forecast.profile, *make_policy(length), ranks).speedup);
    ++points;
  }
}

}  // namespace

Forecast forecast(timediv::Job job, const MakePolicy& make_policy, const std::vector<int>& rank_counts) {
  job.surroundings.disk = disk::make_shadow_disk(job.scratch_directory);
  Forecast result{timediv::probe(job)};
  result.recommended = predict(job, result.profile, *make_policy({}), 1);
  for (const int ranks : rank_counts) {
    const Prediction& next = result.predictions.emplace_back(predict(job, result.profile, *make_policy({}), ranks));
    if (next.efficiency() >= least_efficiency && next.speedup > result.recommended.speedup) result.recommended = next;
  }
  sweep_intervals(job, make_policy, result);
  return result;
}

}  // namespace tdsim::predict
