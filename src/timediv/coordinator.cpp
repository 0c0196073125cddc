#include "coordinator.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/support/logging.hpp"

namespace tdsim::timediv {

Coordinator::Coordinator(const job::Params& params, job::ResumePoint start, bool may_pause, IntervalChooser& intervals,
                         job::Monitor monitor, cluster::Communicator& communicator, const cluster::Hosts& hosts)
    : params_(params),
      intervals_(intervals),
      monitor_(std::move(monitor)),
      communicator_(communicator),
      scheduling_(SchedulingState::initial(params, communicator.size())),
      dispatcher_(params, hosts, intervals, scheduling_,
                  [&communicator](cluster::Rank to, const Dispatcher::Message& message) {
                    std::visit([&](const auto& content) { communicator.send(to, content); }, message);
                  }),
      verified_(std::move(start)) {
  using cluster::Rank;
  scheduling_.may_pause = may_pause;
  verified_.boundary = params.begin;
  if (!verified_.state.tables.empty()) state_boundary_ = params.begin;
  dispatcher_.wants_state = [this] { return monitor_.wants_resume_point(); };
  subscriptions_.on<WorkRequest>([this](Rank from, WorkRequest) {
    if (!has_stopped_) dispatcher_.assign_work(from);
  });
  subscriptions_.on<GuessReport>([this](Rank, GuessReport report) {
    if (!has_stopped_) dispatcher_.pass_on(std::move(report.guess));
  });
  subscriptions_.on<RecordSize>(
      [this](Rank, RecordSize size) { scheduling_.learn_record_size(size.bytes_per_instruction); });
  subscriptions_.on<Verified>([this](Rank, Verified report) { take_report(std::move(report)); });
  subscriptions_.on<LatestState>([this](Rank, LatestState state) { take_state(std::move(state)); });
}

void Coordinator::extend_to(InstructionCount position) {
  scheduling_.known_length = std::max(position, params_.begin);
  if (scheduling_.may_pause && !has_stopped_) dispatcher_.assign_to_idle();
}

/// A guest that dies of a fault does so only on trying the instruction after its last, so that one is simulated too.
void Coordinator::end_at(InstructionCount length) {
  scheduling_.length_is_final = true;
  extend_to(std::max(length, params_.begin) + 1);
  finish_if_done();
}

void Coordinator::pause_at(InstructionCount position) {
  pause_ = position;
  dispatcher_.pause_at(position);
  scheduling_.length_is_final = true;
  extend_to(position);
}

void Coordinator::continue_from(InstructionCount boundary, core::StateDelta state) {
  pause_.reset();
  state_boundary_ = verified_.boundary = scheduling_.begin = scheduling_.known_length = boundary;
  scheduling_.length_is_final = false;
  verified_.state = state;
  dispatcher_.continue_with({boundary, true, std::move(state)});
}

void Coordinator::take_report(Verified report) {
  early_reports_.emplace(report.stretch.begin, std::move(report));
  while (!run_is_verified_ && early_reports_.contains(verified_.boundary))
    add(std::move(early_reports_.extract(verified_.boundary).mapped()));
  dispatcher_.forget_before(verified_.boundary);
  if (logging::is_enabled(logging::Level::info)) logging::info("{}", describe());

  job::Progress progress{verified_.boundary - params_.begin};
  if (scheduling_.length_is_final && !pause_) progress.total = scheduling_.known_length - params_.begin - 1;
  progress.measured = std::min(progress.measured, progress.total.value_or(progress.measured));
  monitor_.on_progress(progress);
  finish_if_done();
}

/// Takes the stretch that begins at the verified boundary.
void Coordinator::add(Verified next) {
  verified_.boundary = next.stretch.end;
  verified_.counters += next.counters;
  verified_.profile.add(next.profile);
  if (!scheduling_.may_pause) intervals_.on_verified(next.stretch, next.counters);
  run_is_verified_ = next.finishes_run;

  // An interval counts once, and fails at most once, however many stretches it comes in.
  if (next.begins_interval) interval_has_failed_ = false;
  job::RepairStats& stats = next.repair_stats;
  stats.intervals = next.begins_interval ? 1 : 0;
  stats.failed_intervals = stats.repairs != 0 && !std::exchange(interval_has_failed_, true) ? 1 : 0;
  verified_.repair_stats += stats;

  gain_watch_.add(next.stretch.length(), stats.reexecuted_instructions, next.repaired_on_chain);
  if (const auto warning = gain_watch_.warning(std::chrono::steady_clock::now() - started_)) monitor_.warn(*warning);

  if (!next.end_state) return;
  take_state({verified_.boundary, std::move(*next.end_state)});
  if (monitor_.wants_resume_point()) save();
}

void Coordinator::take_state(LatestState state) {
  if (state_boundary_ && state.boundary <= *state_boundary_) return;
  state_boundary_ = state.boundary;
  verified_.state = std::move(state.state);
}

/// A run that has finished has no pipeline to go on with.
void Coordinator::save() const {
  if (monitor_.sink != nullptr && state_boundary_ == verified_.boundary && !verified_.state.pipeline.finished)
    monitor_.sink->save_resume_point(verified_);
}

job::ResumePoint Coordinator::take_verified() {
  state_boundary_.reset();
  return std::exchange(verified_, {verified_.boundary});
}

void Coordinator::finish_if_done() {
  if (run_is_verified_ && scheduling_.length_is_final && !has_stopped_) finish();
}

void Coordinator::finish() {
  has_stopped_ = true;
  finished_at_ = communicator_.clock().now();
  for (cluster::Rank rank = communicator_.size(); rank-- > 0;) communicator_.send(rank, Finish{});
}

Abort Coordinator::abort() {
  has_stopped_ = true;
  communicator_.send_to_others(Abort{verified_.boundary});
  return {verified_.boundary};
}

std::string Coordinator::describe() const {
  const std::optional<cluster::Rank> owner = dispatcher_.owner_of(verified_.boundary);
  return fmt::format("the run is verified up to {}, and {} has the interval there", verified_.boundary.value(),
                     owner ? fmt::format("rank {}", *owner) : "no rank");
}

}  // namespace tdsim::timediv
