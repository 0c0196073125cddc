#include "forecast/trial.hpp"

#include <algorithm>

namespace tdsim::timediv {
namespace {

constexpr uint64_t length = 600'000;

size_t bytes_of(const StateChange& change) {
  size_t words = change.pipeline.words.size();
  for (const StateChange::Table& table : change.tables) words += table.runs.size();
  return words * sizeof(uint64_t);
}

}  // namespace

void record_all(RecordedInterval& record, Simulator& simulator, Timeline& timeline) {
  do {
    timeline.mark();
    record.simulate_segment(simulator);
  } while (record.reached() < record.interval().end && !simulator.core->has_finished());
  record.close(record.interval().end, simulator);
}

/// The first interval is run logically, for a guess from which the second is recorded. Then the guest goes back, and
/// the first is simulated in detail, for the truth. Only the interpreter's stores can be taken back.
void Trials::run(const Job& job, guest::Process& process, Simulator& simulator, tables::BranchHistory& history) {
  const cluster::Seconds began = cluster::thread_time();
  logical::FastGears gears(process, logical::Engine::interpreter);
  Timeline timeline(process, gears.interpreter());
  Simulator spare(job, process);
  State::of(simulator.tables).copy_tables_to(spare.tables);
  const tables::BranchHistory first_history = history;
  const InstructionCount begin = process.position();
  const InstructionCount boundary = begin + length;

  timeline.mark();
  logical::Warmer warmer(simulator.tables);
  warmer.history() = history;
  const InstructionCount overlap_begins = std::min(job.limit, boundary - std::min(job.method.overlap, length));
  interpreting_ += Pace::of(process, [&] { gears.run_logical(overlap_begins, warmer); });
  simulator.core->start(warmer.history());
  simulator.core->run_until(boundary - std::min<uint64_t>(job.method.overlap, 500), false);
  timeline.mark();
  simulator.core->run_until(boundary, false);
  if (!simulator.core->has_finished()) {
    RecordedInterval record({boundary, boundary + length}, job, simulator);
    recorded_ += Pace::of(process, [&] { record_all(record, simulator, timeline); });
    record_bytes_ += record.footprint() + timeline.footprint();

    timeline.visit(begin);
    spare.core->start(first_history);
    spare.core->run_until(boundary, false);
    State truth = State::of(spare.tables);
    truth.pipeline = spare.core->save();
    timeline.return_to_present();

    const cluster::CriticalPathClock clock(cluster::thread_time);
    Timesheet timesheet(clock);
    const Workshop workshop{spare, timeline, timesheet, [] {}};
    record.restart_from(truth, job.method.recovery, workshop);
    RankUsage usage = timesheet.usage();
    for (const Activity activity : {Activity::verifying, Activity::repair}) first_checks_[activity] += usage[activity];

    const State sent = record.end_state();
    state_bytes_ = bytes_of(StateChange::between({}, sent));
    const cluster::Seconds before_link = cluster::thread_time();
    record.restart_from(State(truth), job.method.recovery, workshop);
    StateChange::between(sent, record.end_state()).apply_to(truth);
    links_ += cluster::thread_time() - before_link;
    ++count_;
  }
  if (!simulator.core->has_finished()) history = simulator.core->stop();
  timeline.forget_all();
  time_ += cluster::thread_time() - began;
}

void Trials::conclude(Profile& profile) const {
  if (recorded_.instructions == 0) return;
  RankUsage checks = first_checks_;
  const double detailed = recorded_.time.count() / (1 + profile.recording);
  profile.verifying = checks[Activity::verifying] / detailed;
  profile.repair = checks[Activity::repair] / detailed;
  profile.link = links_ / count_;
  profile.state_bytes = state_bytes_;
  profile.record_bytes_per_instruction =
      static_cast<double>(record_bytes_) / static_cast<double>(recorded_.instructions);
}

}  // namespace tdsim::timediv
