#include "one_piece.hpp"

#include <algorithm>

#include "on_chip.hpp"
#include "simulator.hpp"

namespace tdsim::timediv {
namespace {

/// Calls `advance` with boundaries that are `stride` apart until the run is over, and adds up what it returns.
template <class Advance>
machine::Counters measure(const Job& job, const guest::Process& process, uint64_t stride, Advance advance) {
  machine::Counters counters;
  while (!process.has_ended() && process.position() < job.limit) {
    counters += advance(std::min(job.limit, process.position() + stride));
    job.on_progress({process.position() - job.begin});
  }
  return counters;
}

/// The same for a fast gear, which knows nothing of gaps but can stop at their edges.
template <class Advance>
machine::Counters measure_fast(const Job& job, const guest::Process& process, Advance advance) {
  return measure(job, process, 50'000'000, [&](InstructionCount boundary) {
    const InstructionCount begin = process.position();
    const machine::Counters counters = advance(std::min(boundary, job.gaps.next_edge(begin + 1)));
    return job.gaps.hold_on_leaving(begin) ? machine::Counters{} : counters;
  });
}

machine::Counters run_functionally(const Job& job, guest::Process& process, logical::FastGears& gears) {
  return measure_fast(job, process, [&](InstructionCount boundary) {
    const InstructionCount begin = process.position();
    gears.run_functional(boundary);
    machine::Counters counters;
    counters["instructions"] = process.position() - begin;
    return counters;
  });
}

machine::Counters run_logically(const Job& job, guest::Process& process, logical::FastGears& gears) {
  tables::Tables tables(job.machine);
  logical::Warmer warmer(tables);
  return measure_fast(job, process, [&](InstructionCount boundary) {
    gears.run_logical(boundary, warmer);
    return warmer.take_counters();
  });
}

machine::Counters run_in_detail(const Job& job, guest::Process& process, core::Core& core) {
  return measure(job, process, 1'000'000, [&](InstructionCount boundary) { return core.run_until(boundary, false); });
}

}  // namespace

Result run_in_one_piece(const Job& job, guest::Host& host, Policy& policy, Timesheet& timesheet) {
  guest::Process process(job.command, host);
  logical::FastGears gears(process, job.method.engine);
  const bool is_detailed = policy.detail() == machine::Detail::detailed;
  if (is_detailed) stop_before_chip(job, process);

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
  const auto conclude = [&] {
    policy.collect({job.begin, process.position()}, counters);
    return Result{
        .detail = policy.detail(), .counters = policy.result(), .ending = process.ending(), .rework = {.intervals = 1}};
  };
  if (!is_detailed) return conclude();

  const Timesheet::Entry detailed(timesheet, Activity::detailed);
  Simulator simulator(job, process);
  counters = run_in_detail(job, process, *simulator.core);
  Result result = conclude();
  add_idle_cores(job, result);
  if (has_stopped_before_chip(job, process)) finish_on_chip(job, process, simulator.tables, result);
  return result;
}

}  // namespace tdsim::timediv
