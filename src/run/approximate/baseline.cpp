#include "approximate/baseline.hpp"

#include <algorithm>

namespace tdsim::run::approximate {

Baseline::Baseline(policy::Replay& replay, const Plan& plan, tables::Tables& tables, tables::TableGroups groups)
    : replay_(replay),
      plan_(plan),
      emulator_(replay.process(), replay.params().options.engine),
      warmer_(tables, groups),
      warming_begin_(plan.resumed_tables.empty() ? replay.params().warming_begin : start_of(plan.resumed_at)) {
  warmer_.history() = replay.params().start.restore(tables);
  for (const WarmedTables& warmed : plan.resumed_tables) restore(warmed);
}

InstructionCount Baseline::start_of(uint64_t number) const {
  return number == plan_.first() ? replay_.params().begin : plan_.launch_of(number);
}

void Baseline::advance_to(uint64_t number) {
  constexpr uint64_t stride = 1 << 18;
  const guest::Process& process = replay_.process();
  const InstructionCount end = start_of(number);
  replay_.run_functional(emulator_, warmer_.groups().any() ? std::min(warming_begin_, end) : end);
  while (process.position() < end && !process.has_ended()) {
    // A run that is resumed at a launch does not know the latest fetch, so no run may.
    const uint64_t into_interval = process.position().value() % plan_.division.interval;
    if (into_interval == 0) warmer_.forget_latest_fetch();
    replay_.run_logical(emulator_,
                        std::min(end, process.position() + std::min(stride, plan_.division.interval - into_interval)),
                        warmer_);
    replay_.poll();
  }
  warmer_.take_counters();
}

WarmedTables Baseline::warmed(uint64_t number) {
  const tables::TableGroups groups = warmer_.groups();
  return {number, groups.memory, groups.branches,
          core::StateDelta::between({}, core::State::of(warmer_.tables(), groups)), warmer_.history()};
}

void Baseline::restore(const WarmedTables& warmed) {
  warmed.tables.whole().copy_tables_to(warmer_.tables());
  if (warmed.has_branches) warmer_.history() = warmed.history;
}

}  // namespace tdsim::run::approximate
