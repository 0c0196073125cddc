// Samples the tasks of a parallel program. Each leg of the run is one rank's, and their cycles add up.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <queue>

#include "profile.hpp"
#include "sampling.hpp"
#include "task/miss_check.hpp"
#include "task/pacer.hpp"
#include "tdsim/support/plain_archive.hpp"
#include "windows/costs.hpp"
#include "windows/readings.hpp"
#include "windows/study.hpp"

namespace tdsim::policy {
namespace {

constexpr double task_error = 0.03;
constexpr double most_care = 16;
constexpr double least_allowance = 0.01;
constexpr double most_allowance = 0.045;
/// An estimate with more than this share of its cycles at stake is of no use.
constexpr double most_unseen = 0.4;

/// Fast instances leave the caches and predictors stale, and shift the threads against one another. No sample shows
/// that, so the interval allows a share of the cycles for it: the more, the more of the cores' time goes in stalls and
/// waits.
double allowance_for(const timediv::Sampler& sampler, machine::Counters counters) {
  const machine::Machine& machine = sampler.job().machine;
  settle_stack(machine, counters);
  const auto slots = static_cast<double>(counters["cycles"] * machine.core.count * machine.core.commit_width);
  const auto instructions = static_cast<double>(counters["instructions"]);
  const double not_spinning = std::min(1.0, static_cast<double>(sampler.course().instructions()) / instructions);
  const double steady = not_spinning * (instructions + static_cast<double>(counters["dependences"])) / slots;
  return std::clamp(least_allowance + (1 - steady) / 10, least_allowance, most_allowance);
}

class TaskSampling final : public Sampling {
 public:
  explicit TaskSampling(const Options& options) : Sampling(options), stored_(options.profile, "task") {}

  timediv::Estimate estimate(timediv::Sampler& sampler) override {
    // Each leg has a warm-up of its own, which should be a small part of it.
    const uint64_t leg_length =
        options().interval.value_or(std::max<uint64_t>(1'000'000'000, 50'000'000 * sampler.job().machine.core.count));
    const auto census = from_bytes<Census>(stored_.obtain(sampler, fmt::format("census {}", leg_length),
                                                          [&] { return to_bytes(take_census(sampler, leg_length)); }));
    timediv::Estimate result = refine(sampler, census);
    result.unit_name = "tasks";
    result.height_name = "cycles of an instance";
    for (const Leg& leg : census.legs) result.units += leg.tasks;
    result.detailed_units = std::min(result.detailed_units, result.units);
    for (const TypeCensus& type : census.types) result.clusters += type.clusters.size();
    if (result.units == 0 && result.counters)
      result.notes.emplace_back("no tasks were found, so stretches of each thread's code were sampled");
    return result;
  }

 private:
  timediv::Estimate refine(timediv::Sampler& sampler, const Census& census) const {
    uint64_t instructions = 0;
    for (const TypeCensus& type : census.types) instructions += type.amount.instructions;
    if (instructions < 1'000'000 || instructions < sampler.course().instructions() / 4)
      return without_sampling("the run has too little in tasks that are long enough to sample");
    const double error = options().error.value_or(task_error);
    const auto no_surer_than = [](double share) {
      return without_sampling(fmt::format("sampled tasks are no surer than {:.2g}%", 100 * share));
    };
    if (error <= least_allowance) return no_surer_than(least_allowance);

    const MissCheck check(sampler);
    uint64_t simulated = 0;
    for (Pacing pacing{options().tasks, std::pow(task_error / error, 2), options().seed}; pacing.care <= most_care;
         pacing.care *= 4) {
      timediv::Estimate result = pace(sampler, census, pacing, check);
      simulated = result.detailed_instructions += simulated;
      if (!result.counters || !options().error) return result;
      if (static_cast<double>(result.cycles_high) <= (1 + error) * static_cast<double>((*result.counters)["cycles"]))
        return result;
      if (const double allowance = allowance_for(sampler, *result.counters); error <= allowance)
        return no_surer_than(allowance);
    }
    return without_sampling(fmt::format("the tasks vary too much for an error of {:.2g}%", 100 * error));
  }

  /// Each leg is noted as it is read, so a resumed run reads only the rest.
  static std::vector<LegReading> read_legs(timediv::Sampler& sampler, const Census& census, const Pacing& pacing) {
    const std::string study = note_for("legs", to_bytes(LegOrder{census, pacing}));
    const auto note_of = [&study](size_t leg) { return fmt::format("{} {}", study, leg); };
    std::vector<size_t> unread;
    std::vector<uint64_t> lengths;
    for (size_t leg = 0; leg < census.legs.size(); ++leg) {
      if (sampler.find_note(note_of(leg)) != nullptr) continue;
      unread.push_back(leg);
      lengths.push_back(census.legs[leg].work);
    }
    std::vector<LegOrder> orders(std::min(sampler.ranks(), unread.size()), {{census.landmarks, census.types}, pacing});
    std::vector<std::queue<size_t>> due(orders.size());
    for (size_t index = 0; const size_t owner : share_out(lengths, orders.size())) {
      orders[owner].census.legs.push_back(census.legs[unread[index]]);
      due[owner].push(unread[index++]);
    }
    std::vector<std::string> letters(orders.size());
    std::ranges::transform(orders, letters.begin(),
                           [](const LegOrder& order) { return static_cast<char>(Errand::legs) + to_bytes(order); });
    sampler.on_report = [&](size_t rank, const std::string& reading) {
      sampler.note(note_of(due[rank].front()), reading);
      due[rank].pop();
    };
    if (!letters.empty()) sampler.spread(run_errand, letters);

    std::vector<LegReading> readings(census.legs.size());
    for (size_t leg = 0; leg < readings.size(); ++leg)
      readings[leg] = from_bytes<LegReading>(*sampler.find_note(note_of(leg)));
    return readings;
  }

  static timediv::Estimate pace(timediv::Sampler& sampler, const Census& census, const Pacing& pacing,
                                const MissCheck& check) {
    timediv::Estimate result;
    machine::Counters counters;
    double variance = 0;
    uint64_t phases = 0;
    for (const LegReading& reading : read_legs(sampler, census, pacing)) {
      if (reading.has_strayed)
        return without_sampling("the threads used their files in another way when they were timed");
      counters += reading.counters;
      variance += std::pow(reading.standard_error * static_cast<double>(reading.counters["cycles"]), 2);
      result.detailed_instructions += reading.simulated;
      result.detailed_units += reading.tasks_in_detail;
      phases += reading.phases;
      const uint64_t first = result.charted.empty() ? 0 : result.charted.back().index + 1;
      for (const timediv::Estimate::Unit& unit : reading.chart) result.charted.emplace_back(unit).index += first;
    }
    result.notes.push_back(fmt::format("phases of sampling: {}", phases));
    if (sampler.course().threads_from >= sampler.course().length)
      counters["instructions"] = sampler.course().instructions();
    const double allowed = allowance_for(sampler, counters) * static_cast<double>(counters["cycles"]);
    machine::Counters settled = counters;
    settle_stack(sampler.job().machine, settled);
    const auto [alike, unseen] = check.stake_in(settled);
    if (unseen > most_unseen * static_cast<double>(counters["cycles"]))
      return without_sampling("the sampled tasks miss in the caches quite unlike the whole run");
    const double margin = std::hypot(2 * std::sqrt(variance), allowed, alike);
    if (unseen > margin)
      result.notes.emplace_back(
          "the interval is wide since the sampled tasks miss in the caches unlike the whole run; a smaller --error "
          "takes more of them");
    conclude(result, sampler.job().machine, counters, margin + unseen);
    return result;
  }

  ProfileFile stored_;
};

}  // namespace

std::unique_ptr<timediv::Policy> make_task(const Options& options) { return std::make_unique<TaskSampling>(options); }

}  // namespace tdsim::policy
