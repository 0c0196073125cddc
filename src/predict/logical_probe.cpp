#include "logical_probe.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/approach/tuning.hpp"
#include "tdsim/logical/composition.hpp"

namespace tdsim::predict {

LogicalProbe::LogicalProbe(const job::EngineOptions& options, tables::Tables& tables)
    : composes_from_(options.composes_from), previewer_(tables), warmer_(tables) {
  previewer_.divert({.memory = !logical::can_filter(tables), .branches = true}, events_);
  if (logical::can_filter(tables)) previewer_.divert_misses(events_);
}

void LogicalProbe::run(guest::Process& process, logical::Emulator& emulator, InstructionCount end) {
  while (process.position() < end && !process.has_ended()) {
    const InstructionCount begin = process.position();
    emulator.run_logical(std::min(end, begin + approach::preview_stride), previewer_);
    const bool composes = logical::can_compose_lower_levels(warmer_.tables()) && !previewer_.diverted().memory &&
                          events_.requests() * 1000 >= composes_from_ * (process.position() - begin);
    logical::WarmingEvents memory{std::exchange(events_.accesses, {}), std::exchange(events_.misses, {}),
                                  std::exchange(events_.l2_requests, {})};
    const cluster::Seconds serving = replay(memory, logical::Predictors::all);
    if (!composes) memory_ += serving;
    if (warmer_.tables().direction_plugin) direction_plugin_ += replay(events_, logical::Predictors::direction_plugin);
    other_predictors_ += replay(events_, logical::Predictors::others);
    for (auto* batch : {&events_.executed_branches, &events_.outcomes, &events_.calls, &events_.transfers})
      batch->clear();
  }
}

cluster::Seconds LogicalProbe::replay(logical::WarmingEvents& events, logical::Predictors predictors) {
  const cluster::Seconds before = cluster::thread_time();
  warmer_.replay(events, predictors);
  return cluster::thread_time() - before;
}

CostProfile::LogicalShares LogicalProbe::shares(cluster::Seconds whole) const {
  const cluster::Seconds serial = memory_ + direction_plugin_ + other_predictors_;
  whole = std::max({whole, serial, cluster::Seconds(1e-9)});
  return {1 - serial / whole, memory_ / whole, direction_plugin_ / whole, other_predictors_ / whole};
}

}  // namespace tdsim::predict
