#include "one_piece.hpp"

#include <algorithm>

#include "alone.hpp"
#include "on_chip.hpp"
#include "simulator.hpp"

namespace tdsim::timediv {
namespace {

/// Adds up what `advance` counts on the way to each boundary. A fast gear knows nothing of gaps, but can stop at their
/// edges.
template <class Advance>
machine::Counters measure_fast(const Job& job, guest::Process& process, bool keeps_series, Chronicle& chronicle,
                               Advance advance) {
  machine::Counters counters;
  process.stop_at_markers();
  while (!process.has_ended() && process.position() < job.limit) {
    const InstructionCount begin = process.position();
    const InstructionCount mark = keeps_series ? job.next_mark(begin) : InstructionCount::never();
    const machine::Counters more =
        advance(std::min({job.limit, begin + stride_alone, job.gaps.next_edge(begin + 1), mark}));
    report_alone(job, {process.position() - job.begin});
    if (!job.gaps.hold_on_leaving(begin)) {
      counters += more;
      chronicle.dumps.add(more);
      if (keeps_series) chronicle.series.add(begin - job.origin, more);
    }
    if (const std::optional<guest::Marker> marker = process.pass_marker()) chronicle.dumps.add(*marker);
  }
  return counters;
}

machine::Counters run_functionally(const Job& job, guest::Process& process, logical::FastGears& gears,
                                   Chronicle& chronicle) {
  return measure_fast(job, process, false, chronicle, [&](InstructionCount boundary) {
    const InstructionCount begin = process.position();
    gears.run_functional(boundary);
    machine::Counters counters;
    counters["instructions"] = process.position() - begin;
    return counters;
  });
}

machine::Counters run_logically(const Job& job, guest::Process& process, logical::FastGears& gears,
                                Chronicle& chronicle) {
  tables::Tables tables(job.machine);
  logical::Warmer warmer(tables);
  job.run_to_begin(process, gears, warmer);
  return measure_fast(job, process, true, chronicle, [&](InstructionCount boundary) {
    gears.run_logical(boundary, warmer, logical::Upkeep::counters);
    return warmer.take_counters();
  });
}

machine::Counters run_in_detail(const Job& job, guest::Process& process, logical::FastGears& gears,
                                Simulator& simulator, Chronicle& chronicle) {
  const Milestone start = job.start.value_or(Milestone());
  chronicle = start.chronicle;
  if (job.start) {
    const State state = start.state.whole();
    state.copy_tables_to(simulator.tables);
    gears.run_functional(state.pipeline.position);
    simulator.core->restore(state.pipeline);
  } else {
    logical::Warmer warmer(simulator.tables);
    job.run_to_begin(process, gears, warmer);
    simulator.core->start(warmer.history());
  }
  machine::Counters counters;
  for (InstructionCount boundary = job.begin; !simulator.core->has_finished();) {
    boundary = simulator.advance(job, boundary, std::min(job.limit, boundary + 250'000), counters, chronicle);
    // An interruption that comes after this look must wait for the next.
    const bool stops = job.is_interrupted();
    if (job.keeper != nullptr && (stops || job.wants_milestone()) && !simulator.core->has_finished()) {
      State state = State::of(simulator.tables);
      state.pipeline = simulator.core->save();
      Milestone milestone{boundary, counters, start.rework, StateChange::between({}, state), {}, chronicle};
      milestone.counters += start.counters;
      job.keeper->keep(milestone);
    }
    if (stops) throw Interrupted{};
    job.tend();
    job.on_progress({process.position() - job.begin});
  }
  return counters;
}

}  // namespace

Result run_in_one_piece(const Job& job, guest::Host& host, Policy& policy, Timesheet& timesheet) {
  guest::Process process(job.command, host, job.transcript ? guest::Rewindable::yes : guest::Rewindable::no);
  logical::FastGears gears(process, job.method.engine);
  tend_alone(job);
  const bool is_detailed = policy.detail() == machine::Detail::detailed;
  if (is_detailed) stop_before_chip(job, process);

  machine::Counters counters;
  Chronicle chronicle;
  {
    const Timesheet::Entry functional(timesheet, Activity::functional);
    run_functional_alone(job, process, gears,
                         policy.detail() == machine::Detail::functional ? job.begin : job.warming_begins());
    if (policy.detail() == machine::Detail::functional) counters = run_functionally(job, process, gears, chronicle);
  }
  if (policy.detail() == machine::Detail::logical) {
    const Timesheet::Entry logical(timesheet, Activity::logical);
    counters = run_logically(job, process, gears, chronicle);
  }
  const auto conclude = [&] {
    policy.collect({job.begin, process.position()}, counters);
    return Result{.detail = policy.detail(),
                  .counters = policy.result(),
                  .chronicle = chronicle,
                  .ending = process.ending(),
                  .rework = {.intervals = 1},
                  .conduct = process.conduct()};
  };
  if (!is_detailed) return conclude();

  const Timesheet::Entry detailed(timesheet, Activity::detailed);
  Simulator simulator(job, process);
  counters = run_in_detail(job, process, gears, simulator, chronicle);
  Result result = conclude();
  add_idle_cores(job, result);
  if (has_stopped_before_chip(job, process)) finish_on_chip(job, process, simulator.tables, result);
  result.atlas = job.atlas_of(process, host);
  result.conduct = process.conduct();
  return result;
}

}  // namespace tdsim::timediv
