#include "repair_probe.hpp"

#include <algorithm>

namespace tdsim::predict {
namespace {

size_t bytes_of(const core::StateDelta& change) {
  size_t words = change.pipeline.words.size();
  for (const core::StateDelta::Table& table : change.tables) words += table.runs.size();
  return words * sizeof(uint64_t);
}

}  // namespace

void record_all(timediv::RecordedInterval& record, job::Simulator& simulator, timediv::Rewinder& rewinder) {
  do {
    rewinder.mark();
    record.simulate_segment(simulator);
  } while (record.reached() < record.interval().end && !simulator.core->has_finished());
  record.close(record.interval().end, simulator);
}

/// The first interval is run logically, for a guess from which the second is recorded. Then the guest is rewound, and
/// the first is simulated in detail, for the true state to verify that record against. It uses the interpreter, since
/// only the interpreter's stores can be undone.
void RepairProbe::run(guest::Process& process, job::Simulator& simulator, tables::BranchHistory& history) {
  const cluster::Seconds began = cluster::thread_time();
  const job::Params& params = simulator.params;
  logical::Emulator emulator(process, logical::Engine::interpreter);
  timediv::Rewinder rewinder(process, emulator.interpreter());
  job::Simulator spare(params, process);
  core::State::of(simulator.tables).copy_tables_to(spare.tables);
  const tables::BranchHistory first_history = history;
  const InstructionCount begin = process.position();
  const InstructionCount boundary = begin + interval_length;

  rewinder.mark();
  logical::Warmer warmer(simulator.tables);
  warmer.history() = history;
  const InstructionCount overlap_begins =
      std::min(params.limit, boundary - std::min(params.options.overlap, interval_length));
  interpreting_ += TimedRun::of(process, [&] { emulator.run_logical(overlap_begins, warmer); });
  simulator.core->start(warmer.history());
  simulator.core->fill_target_queue();
  // The true cut may lie a little before the guessed one, so a repair needs a rewind point before the boundary.
  simulator.core->run_until(boundary - std::min<uint64_t>(params.options.overlap, 500), false);
  rewinder.mark();
  simulator.core->run_until(boundary, false);
  if (!simulator.core->has_finished()) {
    timediv::RecordedInterval record({boundary, boundary + interval_length}, simulator);
    const TimedRun recorded = TimedRun::of(process, [&] { record_all(record, simulator, rewinder); });
    recorded_ += recorded;
    record_bytes_ += record.footprint() + rewinder.footprint();

    rewinder.rewind_to(begin);
    spare.core->start(first_history);
    spare.core->run_until(boundary, false);
    core::State verified = core::State::of(spare.tables);
    verified.pipeline = spare.core->save();
    rewinder.return_to_present();

    const cluster::CriticalPathClock clock(cluster::thread_time);
    cluster::TimeAccount account(clock);
    const timediv::RepairContext context{spare, rewinder, account, [] {}};
    verify_and_repair(record, verified, params.options.recovery, context);
    cluster::RankUsage usage = account.usage();
    first_checks_.push_back({usage[cluster::Activity::repair] / recorded.time.count(),
                             usage[cluster::Activity::verifying] / recorded.time.count(),
                             static_cast<double>(record.repair_stats().reexecuted_instructions) / interval_length});

    // The record is right by now, so verifying it again costs what a link of the chain does.
    const core::State sent = record.end_state();
    state_bytes_ = bytes_of(core::StateDelta::between({}, sent));
    const cluster::Seconds before_link = cluster::thread_time();
    verify_and_repair(record, core::State(verified), params.options.recovery, context);
    core::StateDelta::between(sent, record.end_state()).apply_to(verified);
    links_ += cluster::thread_time() - before_link;
  }
  if (!simulator.core->has_finished()) history = simulator.core->stop();
  rewinder.forget_all();
  time_ += cluster::thread_time() - began;
}

void RepairProbe::fill_in(CostProfile& profile) const {
  if (recorded_.instructions == 0) return;
  // The probe warms the tables for only a part of the run, so it finds stretches that wait for DRAM where a real run
  // would not. Those need far more repair, and the median leaves them out.
  std::vector<FirstCheck> checks = first_checks_;
  std::ranges::sort(checks, {}, &FirstCheck::repair);
  // A regular loop may keep two pipelines apart for longer than these short intervals, and yet not for a real one.
  const auto is_whole = [](const FirstCheck& check) { return check.simulated_again > 0.9; };
  if (!std::ranges::all_of(checks, is_whole)) std::erase_if(checks, is_whole);
  const FirstCheck& median = checks[checks.size() / 2];
  profile.verifying = median.verifying * (1 + profile.recording);
  profile.repair = median.repair * (1 + profile.recording);
  profile.simulated_again = median.simulated_again;
  profile.link = links_ / first_checks_.size();
  profile.state_bytes = state_bytes_;
  profile.record_bytes_per_instruction =
      static_cast<double>(record_bytes_) / static_cast<double>(recorded_.instructions);
}

}  // namespace tdsim::predict
