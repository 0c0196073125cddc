#include "coordinator.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/support/error.hpp"
#include "tdsim/support/overloaded.hpp"

namespace tdsim::timediv {

Coordinator::Coordinator(const Job& job, Policy& policy, Post& post, JournalStore& journal)
    : job_(job),
      policy_(policy),
      post_(post),
      journal_(post, journal),
      outlook_(Outlook::at_start(job, post.ranks())),
      dispatcher_(job, policy, outlook_, std::bind_front(&Post::send, &post)),
      verified_to_(job.begin) {
  result_.ranks.resize(static_cast<size_t>(post.ranks()));
  if (!job.start) return;
  result_.rework = job.start->rework;
  result_.chronicle = job.start->chronicle;
}

void Coordinator::handle(Letter letter) {
  if (const auto* farewell = std::get_if<Farewell>(&letter.message)) {
    result_.ranks.at(static_cast<size_t>(letter.from)) = farewell->usage;
    ++farewells_;
  }
  if (auto* latest = std::get_if<LatestState>(&letter.message)) note(std::move(*latest));
  if (has_stopped_ && !(is_interrupted_ && std::holds_alternative<Verified>(letter.message))) return;
  std::visit(Overloaded{[&](const WorkRequest&) { dispatcher_.assign_work(letter.from); },
                        [&](Guess& guess) { dispatcher_.pass_on(std::move(guess)); },
                        [&](const JournalCredit& credit) { journal_.credit(letter.from, credit.offset); },
                        [&](const JournalRequest& request) { journal_.serve(letter.from, request); },
                        [&](const Verified& verified) { collect(verified); },
                        [&](const StopRequest&) {
                          is_interrupted_ = true;
                          stop({verified_to_});
                        },
                        [&](Failure& failure) {
                          failure_ = std::move(failure.message);
                          stop();
                        },
                        [](const auto&) {}},
             letter.message);
}

void Coordinator::scouted_to(InstructionCount position) {
  outlook_.horizon = std::max(position, job_.begin);
  job_.tend();
  journal_.stream();
  if (outlook_.may_pause && !has_stopped_) dispatcher_.assign_to_idle();
}

void Coordinator::allow_pauses(std::function<void(Inbox&)> go_on) {
  outlook_.may_pause = true;
  on_pause = std::move(go_on);
  latest_ = {job_.begin, job_.start.value().state};  // The first pause may come at once.
}

void Coordinator::scouted_to_pause(InstructionCount position) {
  pause_ = position;
  dispatcher_.pause_at(position);
  outlook_.horizon_is_final = true;
  scouted_to(position);
}

Verified Coordinator::take_stretch() {
  Verified stretch{.stretch = {outlook_.begin, verified_to_},
                   .counters = std::exchange(result_.counters, {}),
                   .rework = std::exchange(result_.rework, {}),
                   .last_state = std::exchange(latest_, std::nullopt).value().state,
                   .chronicle = std::exchange(result_.chronicle, {})};
  pause_.reset();
  verified_to_ = InstructionCount::never();  // Rank 0 saves its own progress until the run is divided again.
  return stretch;
}

void Coordinator::go_on_from(InstructionCount boundary, StateChange state) {
  verified_to_ = outlook_.begin = outlook_.horizon = boundary;
  outlook_.horizon_is_final = false;
  latest_ = {boundary, state};
  dispatcher_.go_on_with({boundary, true, std::move(state)});
}

void Coordinator::scouted_all(InstructionCount length, const std::optional<guest::Ending>& ending) {
  // A guest that dies of a fault does so only on trying the instruction after its last.
  outlook_.horizon_is_final = true;
  scouted_to(std::max(length, job_.begin) + 1);
  result_.ending = ending;
  stop_if_done();
}

void Coordinator::collect(const Verified& verified) {
  early_reports_.emplace(verified.stretch.begin, verified);
  while (!run_is_verified_ && early_reports_.contains(verified_to_)) {
    Verified next = early_reports_.extract(verified_to_).mapped();
    result_.counters += next.counters;
    if (!outlook_.may_pause) policy_.collect(next.stretch, next.counters);
    result_.chronicle.add(next.chronicle);
    count_rework(next);
    verified_to_ = next.stretch.end;
    run_is_verified_ = next.finishes_run;
    if (run_is_verified_) next.last_state.apply_to(last_state_);
    if (next.last_state.tables.empty()) continue;
    if (job_.wants_milestone()) keep(next.last_state);
    note({verified_to_, std::move(next.last_state)});
  }
  dispatcher_.forget_before(verified_to_);
  Progress progress{verified_to_ - job_.begin};
  if (outlook_.horizon_is_final && !pause_) progress.total = outlook_.horizon - job_.begin - 1;
  progress.measured = std::min(progress.measured, progress.total.value_or(progress.measured));
  job_.on_progress(progress);
  stop_if_done();
}

void Coordinator::note(LatestState state) {
  if (!latest_ || state.boundary > latest_->boundary) latest_ = std::move(state);
}

/// A run that has finished has no pipeline to go on with.
void Coordinator::keep(const StateChange& state) const {
  if (job_.keeper != nullptr && !state.pipeline.finished)
    job_.keeper->keep({verified_to_, counted(), result_.rework, state, {}, result_.chronicle});
}

void Coordinator::count_rework(const Verified& verified) {
  Rework rework = verified.rework;
  if (verified.begins_interval) {
    rework.intervals = 1;
    interval_has_failed_ = false;
  }
  rework.failed_intervals = rework.repairs != 0 && !std::exchange(interval_has_failed_, true) ? 1 : 0;
  result_.rework += rework;
}

void Coordinator::stop_if_done() {
  if (run_is_verified_ && outlook_.horizon_is_final && !has_stopped_) stop();
}

void Coordinator::stop(Stop order) {
  has_stopped_ = true;
  result_.projected = post_.clock().now();
  post_.send_to_others(order);
  post_.send(post_.rank(), order);
}

Result Coordinator::conclude() {
  while (farewells_ < post_.ranks()) handle(post_.wait());
  if (failure_) throw Error("{}", *failure_);
  if (is_interrupted_) {
    if (latest_ && latest_->boundary == verified_to_) keep(latest_->state);
    throw Interrupted{};
  }
  result_.counters = counted();
  return result_;
}

}  // namespace tdsim::timediv
