// A run that is divided among all ranks.
//
// Rank 0 first runs the whole program in the functional mode, while the other ranks start on their intervals. Only this
// functional pass touches the host. It journals the answers ahead of every other execution, so no rank waits for a
// round trip, and it learns the run's length, so that the last intervals can be even.
#include <algorithm>

#include "drivers.hpp"
#include "tdsim/approach/tuning.hpp"
#include "tdsim/guest/journal.hpp"
#include "tdsim/journal/rewinding_host.hpp"
#include "tdsim/timediv/divided_run.hpp"

namespace tdsim::run {
namespace {

/// The guest of the functional pass. On several cores it stops at its first thread, and a chip goes on with it later.
struct FirstGuest {
  FirstGuest(RunState& run, const job::Params& params)
      : host(run.host(), run.journal),
        process(params.command, host, guest::Rewindable::yes) {  // It then finds where huge pages pay.
    params.stop_before_chip(process);
  }

  journal::RewindingHost host;
  guest::Process process;
};

void run_functional_pass(const job::Params& params, guest::Process& process, timediv::DividedRun& divided,
                         const cluster::CriticalPathClock& clock) {
  logging::info("begins the functional pass");
  logical::Emulator emulator(process, params.options.engine);
  // Every rank waits for this one's answers, and a guest that faults in a page every few instructions is a thousand
  // times slower than most.
  constexpr cluster::Seconds between_polls(1e-3);
  constexpr uint64_t min_stride = 2048;
  for (uint64_t stride = min_stride; !process.has_ended() && process.position() < params.limit;) {
    divided.extend_to(process.position());
    const cluster::Seconds began = clock.now();
    emulator.run_functional(std::min(params.limit, process.position() + stride));
    stride =
        std::clamp(clock.now() - began > between_polls ? stride / 2 : 2 * stride, min_stride, approach::fast_stride);
  }
  divided.end_at(process.position());
}

}  // namespace

job::Result run_divided(RunState& run, timediv::IntervalChooser& intervals, const Prepass* prepass) {
  const job::ResumePoint earlier = run.job.resume_point.value_or(job::ResumePoint{run.params.begin});
  const uint64_t resumed = earlier.boundary - run.params.begin;
  const job::Params params = run.job.resume_point ? run.params.continued_at(earlier.boundary) : run.params;
  std::optional<timediv::DividedRun> divided(std::in_place, params, earlier, nullptr, intervals,
                                             run.job.monitor.after(resumed, resumed), run.journal, run.ranks);
  job::Result result{.resumed_instructions = earlier.counters["instructions"]};
  std::unique_ptr<FirstGuest> guest;
  if (prepass != nullptr) {
    result.symbolizer = prepass->summary.symbolizer;
    divided->end_at(std::min(params.limit, prepass->summary.length));
  } else {
    const cluster::TimeAccount::Scope scope(run.time(), cluster::Activity::functional_pass);
    guest = std::make_unique<FirstGuest>(run, params);
    run_functional_pass(params, guest->process, *divided, run.ranks.communicator().clock());
    guest->host.stop_journalling();
    result.exit_status = guest->process.exit_status();
    result.guest_events = guest->process.guest_events();
    // The symbolizer asks the disk, which goes into the run's log. That must happen at the same point on any ranks.
    if (!params.has_stopped_before_chip(guest->process)) {
      result.symbolizer = run.symbolizer_of(guest->process);
      guest.reset();
      run.close_host();
    }
  }

  divided->work();
  const job::ResumePoint totals = divided->take_verified();
  const cluster::Seconds finished_at = divided->finished_at();
  divided.reset();
  run.ranks.release();
  result.counters = totals.counters;
  result.profile = totals.profile;
  result.repair_stats = totals.repair_stats;
  if (!guest) {
    add_idle_cores(params.machine, result);
    result = run.with_usage(std::move(result));
    result.projected = finished_at;
    return result;
  }
  tables::Tables tables(params.machine);
  totals.state.whole().copy_tables_to(tables);
  finish_on_chip(run, guest->process, tables, result);
  result.symbolizer = run.symbolizer_of(guest->process);
  return run.with_usage(std::move(result));
}

}  // namespace tdsim::run
