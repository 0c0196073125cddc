#include "one_piece.hpp"

#include <algorithm>

#include "simulator.hpp"
#include "timesheet.hpp"

namespace tdsim::timediv {
namespace {

/// Calls `advance` with boundaries that are `stride` apart until the run is over, and reports progress in between.
template <class Advance>
void measure(const Job& job, const guest::Process& process, uint64_t stride, Advance advance) {
  while (!process.has_ended() && process.position() < job.limit) {
    advance(std::min(job.limit, process.position() + stride));
    job.on_progress({process.position() - job.begin});
  }
}

machine::Counters run_functionally(const Job& job, guest::Process& process, logical::FastGears& gears) {
  const InstructionCount begin = process.position();
  measure(job, process, 50'000'000, [&](InstructionCount boundary) { gears.run_functional(boundary); });
  machine::Counters counters;
  counters["instructions"] = process.position() - begin;
  return counters;
}

machine::Counters run_logically(const Job& job, guest::Process& process, logical::FastGears& gears) {
  tables::Tables tables(job.machine);
  logical::Warmer warmer(tables);
  measure(job, process, 50'000'000, [&](InstructionCount boundary) { gears.run_logical(boundary, warmer); });
  return warmer.counters();
}

machine::Counters run_in_detail(const Job& job, guest::Process& process) {
  const Simulator simulator(job, process);
  machine::Counters counters;
  measure(job, process, 1'000'000,
          [&](InstructionCount boundary) { counters += simulator.core->run_until(boundary, false); });
  return counters;
}

}  // namespace

Result run_in_one_piece(const Job& job, Policy& policy) {
  const cluster::CriticalPathClock clock(cluster::thread_time);
  Timesheet timesheet(clock);
  const std::unique_ptr<guest::Host> host = guest::make_local_host(job.surroundings);
  guest::Process process(job.command, *host);
  logical::FastGears gears(process, job.method.engine);

  machine::Counters counters;
  {
    const Timesheet::Entry functional(timesheet, Activity::functional);
    if (job.begin > process.position()) gears.run_functional(job.begin);
    if (policy.detail() == machine::Detail::functional) counters = run_functionally(job, process, gears);
  }
  if (policy.detail() == machine::Detail::logical) {
    const Timesheet::Entry logical(timesheet, Activity::logical);
    counters = run_logically(job, process, gears);
  }
  if (policy.detail() == machine::Detail::detailed) {
    const Timesheet::Entry detailed(timesheet, Activity::detailed);
    counters = run_in_detail(job, process);
  }
  policy.collect({job.begin, process.position()}, counters);
  return {policy.detail(), policy.result(), process.ending(), {.intervals = 1}, clock.now(), {timesheet.usage()}};
}

}  // namespace tdsim::timediv
