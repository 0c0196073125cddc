#include "repair_probe.hpp"

#include <algorithm>

namespace tdsim::predict {
namespace {

/// The length of each of the two intervals, in instructions. It is tdsim's choice: longer ones would be more like a
/// real run's, but the probe could afford fewer.
constexpr uint64_t interval_length = 600'000;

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
    recorded_ += TimedRun::of(process, [&] { record_all(record, simulator, rewinder); });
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
    for (const cluster::Activity activity : {cluster::Activity::verifying, cluster::Activity::repair})
      first_checks_[activity] += usage[activity];

    // The record is right by now, so verifying it again costs what a link of the chain does.
    const core::State sent = record.end_state();
    state_bytes_ = bytes_of(core::StateDelta::between({}, sent));
    const cluster::Seconds before_link = cluster::thread_time();
    verify_and_repair(record, core::State(verified), params.options.recovery, context);
    core::StateDelta::between(sent, record.end_state()).apply_to(verified);
    links_ += cluster::thread_time() - before_link;
    ++count_;
  }
  if (!simulator.core->has_finished()) history = simulator.core->stop();
  rewinder.forget_all();
  time_ += cluster::thread_time() - began;
}

void RepairProbe::fill_in(CostProfile& profile) const {
  if (recorded_.instructions == 0) return;
  cluster::RankUsage checks = first_checks_;
  const double detailed = recorded_.time.count() / (1 + profile.recording);
  profile.verifying = checks[cluster::Activity::verifying] / detailed;
  profile.repair = checks[cluster::Activity::repair] / detailed;
  profile.link = links_ / count_;
  profile.state_bytes = state_bytes_;
  profile.record_bytes_per_instruction =
      static_cast<double>(record_bytes_) / static_cast<double>(recorded_.instructions);
}

}  // namespace tdsim::predict
