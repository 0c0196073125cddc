// Chooses how a job is run.
#include "tdsim/run/simulate.hpp"

#include <utility>

#include "drivers.hpp"
#include "sampled/policy_engine.hpp"
#include "tdsim/guest/journal.hpp"
#include "tdsim/journal/rewinding_host.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/timediv/divided_run.hpp"

namespace tdsim::run {
namespace {

using machine::Mode;

/// For a guest that cannot see timing, at least until it starts a thread on several cores.
job::Result run_untimed_guest(RunState& run, Mode mode, timediv::IntervalChooser& intervals, const Prepass* prepass) {
  if (mode == Mode::detailed && run.can_divide()) return run_divided(run, intervals, prepass);
  guest::JournalReader journal(run.journal.reader());
  const std::optional<job::ResumePoint>& earlier = run.job.resume_point;
  return run_sequential(run, mode, prepass != nullptr ? journal : run.host(), earlier ? &*earlier : nullptr);
}

/// For a sampling policy that gives up on several cores. The guest has had its effects with its threads taking turns,
/// so they must now find their answers in the journal in whatever order they ask.
job::Result run_on_chip_from_journal(RunState& run) {
  try {
    guest::LenientJournalReader journal(run.journal.reader(), run.journal.size());
    if (!run.job.spec.roi) return run_sequential(run, Mode::detailed, journal, nullptr);
    run.params = job::Params::of(run.job);  // The chip finds the regions again, by its own timing.
    return run_regions_on_chip(run, journal);
  } catch (const guest::LenientJournalReader::Diverged&) {
    throw Error("what this guest asks of its files depends on timing, so it cannot be sampled; use --policy exact");
  }
}

}  // namespace

job::Result simulate_all(RunState& run, Mode mode, timediv::IntervalChooser& intervals, const Prepass* prepass) {
  const job::Spec& spec = run.job.spec;
  const bool has_chip = mode == Mode::detailed && spec.machine.core.count > 1;
  const bool sees_cycles = run.clock == job::GuestClock::cycles;
  if (prepass != nullptr) {
    const bool uses_chip = has_chip && (spec.roi || prepass->summary.threads_from != InstructionCount::never());
    return uses_chip ? run_on_chip_from_journal(run) : run_untimed_guest(run, mode, intervals, prepass);
  }
  if (sees_cycles && spec.region)
    throw Error("a --region is found before it is timed, so the guest must not see cycles; give --clock instructions");

  if (has_chip) {
    const std::optional<job::ResumePoint>& earlier = run.job.resume_point;
    if (earlier && !earlier->chip.empty()) return resume_on_chip(run, *earlier);
    if (run.job.monitor.sink != nullptr) run.log_requests();
    if (spec.roi) {
      journal::RewindingHost rewinding(run.host(), run.journal);  // To warm before a region, the guest starts twice.
      return run_regions_on_chip(run, spec.warming != 0 ? rewinding : run.host());
    }
  }
  if (sees_cycles && !spec.roi) return run_clocked(run, run.params.begin, intervals);
  if (!spec.roi && !spec.region) return run_untimed_guest(run, mode, intervals, nullptr);

  const Prepass found = take_prepass(run);
  if (found.needs_core_from) return run_clocked(run, *found.needs_core_from, intervals);
  return with_prepass(run, found, run_untimed_guest(run, mode, intervals, &found));
}

Prepass take_prepass(RunState& run) {
  const cluster::TimeAccount::Scope scope(run.time(), cluster::Activity::functional_pass);
  Prepass prepass = run_prepass(run.job, run.params, run.host(), run.journal);
  if (prepass.needs_core_from) return prepass;
  run.params = prepass.params;
  run.prepass_symbolizer = prepass.summary.symbolizer;
  run.close_host();
  return prepass;
}

job::Result with_prepass(const RunState& run, const Prepass& prepass, job::Result result) {
  result.exit_status = prepass.exit_status;
  result.regions = prepass.regions;
  result.visited = prepass.visited;
  result.guest_events = prepass.guest_events;
  if (run.params.machine.core.count > 1 && result.estimate) return result;  // A chip has found its own dumps.
  core::Dumps dumps = prepass.dumps_before;
  dumps.add(result.profile.dumps);
  dumps.add(prepass.dumps_after);
  result.profile.dumps = dumps;
  return result;
}

job::Result simulate(const job::Job& job, policy::Policy& policy, cluster::TaskPool& ranks) {
  try {
    return PolicyEngine(job, policy, ranks).run();
  } catch (...) {
    ranks.release();
    throw;
  }
}

cluster::TaskRegistry tasks(cluster::Communicator& communicator, PolicyLookup find_policy) {
  cluster::TaskRegistry registry;
  timediv::add_worker_task(registry, communicator);
  add_replay_task(registry, communicator, std::move(find_policy));
  return registry;
}

}  // namespace tdsim::run
