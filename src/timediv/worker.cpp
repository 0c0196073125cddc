// The time-division protocol, as each rank runs it for each interval that it is assigned:
//
//   1. Guess the state at the interval's start.
//   2. Record the interval: simulate it in detail, and keep each segment's pipeline and access history.
//   3. Hand off the state at its end to the rank that has the next interval.
//   4. Verify the record whenever the predecessor hands off a state for its start.
//   5. Repair the segments that this state proves wrong, and hand off again if the end has changed.
//
// The first interval starts from the true state, and an interval whose start is verified becomes verified by steps 4
// and 5. So a chain of verification runs through the intervals in order, and reports each one's counters to rank 0.
#include "worker.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/approach/roles.hpp"
#include "tdsim/support/logging.hpp"
#include "tdsim/timediv/tuning.hpp"

namespace tdsim::timediv {

using cluster::Activity;
using cluster::coordinator_rank;

Worker::Worker(const approach::GuestSource& source, const WorkerStart& start, cluster::Communicator& communicator,
               Mailbox& mailbox)
    : params_(source.params),
      options_(params_.options),
      communicator_(communicator),
      mailbox_(mailbox),
      shares_guest_(approach::shares_guest(options_, start.hosts)),
      guesser_(shares_guest_ ? make_jumping_guesser(source, start, communicator)
                             : make_executing_guesser(source, start, communicator, mailbox)),
      handoffs_([&communicator](cluster::Rank to, const Handoff& handoff) { communicator.send(to, handoff); }) {}

/// Steps 1 to 3 go on in short slices, and steps 4 and 5 run between any two of those. So a rank never stands waiting
/// for the chain of verification, and the chain never waits long for a rank.
void Worker::run(const CoordinatorView& coordinator) {
  const cluster::TimeAccount::Scope scope(communicator_.time(), Activity::other);
  for (bool is_idle = false; !mailbox_.is_finished;) {
    const uint64_t received = communicator_.received();
    communicator_.poll();
    verify_pending(is_idle);
    const bool was_idle = std::exchange(is_idle, !guesser_->serve() && !(this->*step_)());
    // Idle time goes to verification first. A repair may itself have taken the message that is needed next.
    if (!is_idle || !was_idle || communicator_.received() != received || has_made_pass_) continue;
    if (coordinator.has_paused && coordinator.has_paused()) return;
    communicator_.wait(
        [&] { return coordinator.describe ? describe_wait() + "; " + coordinator.describe() : describe_wait(); });
  }
}

bool Worker::take_assignment() {
  communicator_.time().switch_to(Activity::other);
  if (replica_) {
    replica_.reset();
    return true;
  }
  if (mailbox_.assignments.empty()) {
    request_work();
    return false;
  }
  assignment_ = mailbox_.assignments.front();
  mailbox_.assignments.pop_front();
  if (assignment_.simulates) has_requested_ = false;
  if (assignment_.reports_state) wanted_boundary_ = assignment_.interval.end;
  logging::info("{} the interval from {} to {}", assignment_.simulates ? "simulates" : "warms tables for",
                assignment_.interval.begin.value(), assignment_.interval.end.value());
  step_ = &Worker::approach;
  return true;
}

// ---- 1. Guess

/// Takes the guest to where the overlap begins, with warm tables.
bool Worker::approach() {
  if (must_wait_for_memory()) return false;
  Guesser::Progress progress = guesser_->approach(assignment_);
  if (!progress.is_done) return progress.has_worked;
  replica_ = std::move(progress.replica);
  if (replica_) rest_ = assignment_.interval;
  step_ = replica_ ? &Worker::run_overlap : &Worker::take_assignment;
  return true;
}

/// The overlap fills the pipeline, which completes the guess. Nothing in it is counted.
bool Worker::run_overlap() {
  communicator_.time().switch_to(Activity::overlap);
  core::Core& core = *replica_->main.core;
  replica_->rewinder.mark();
  core.run_until(std::min(rest_.begin, replica_->position() + options_.segment), false);
  if (replica_->position() >= rest_.begin || core.has_finished()) step_ = &Worker::begin_stretch;
  return true;
}

// ---- 2. Record

/// Records only if the start is a guess. The run's first interval starts from known tables and an empty pipeline, or
/// from a resume point, and for any other interval the verified state may be here already.
bool Worker::begin_stretch() {
  communicator_.time().switch_to(Activity::detailed);
  communicator_.poll();  // This rank may just have handed off to itself.
  // The true cut may lie a few instructions before the guessed one, and the guest cannot go back for good.
  const bool takes_verified_start =
      has_verified_start(rest_.begin) && mailbox_.starts[rest_.begin].state.pipeline.position >= replica_->position();
  if (rest_.begin != params_.begin && !takes_verified_start) {
    record_ = std::make_unique<RecordedInterval>(rest_, replica_->main, segment_length_.value());
    first_footprint_ = record_->footprint();
    step_ = &Worker::record_segment;
    return true;
  }
  if (rest_.begin != params_.begin) replica_->restore(mailbox_.starts.extract(rest_.begin).mapped().state);
  replica_->rewinder.forget_all();
  counted_ = {{rest_.begin, rest_.begin}, rest_.begin == assignment_.interval.begin};
  step_ = &Worker::simulate_verified;
  return true;
}

/// The record ends early if its verified start has come, since the rest then needs none. It also does if it would take
/// over half of the memory budget by itself.
bool Worker::record_segment() {
  if (record_->segments() != 0) {
    if (has_verified_start(rest_.begin)) return hand_off(record_->reached());
    const bool was_short = is_short_of_memory_ || footprint() > options_.history_budget;
    if (must_wait_for_memory()) return false;
    if (was_short && footprint() > options_.history_budget / 2) return hand_off(record_->reached());
  }
  replica_->rewinder.mark();
  record_->simulate_segment(replica_->main);
  report_record_size();
  const bool is_past_run = replica_->main.core->has_finished() && record_->reached() > replica_->position();
  if (record_->reached() == rest_.end || is_past_run) return hand_off(rest_.end);
  request_work_near(rest_.end);
  return true;
}

/// In place of steps 2 to 5, for a stretch whose start is verified: it is simulated as on one rank, and reported.
bool Worker::simulate_verified() {
  job::Simulator& simulator = replica_->main;
  InstructionCount& reached = counted_.stretch.end;
  const InstructionCount end = rest_.begin + std::min(rest_.length(), max_stretch_length);
  if (reached < end && !simulator.core->has_finished()) {
    reached =
        simulator.advance(reached, std::min(end, reached + 2 * options_.segment), counted_.counters, counted_.profile);
    request_work_near(rest_.end);
    return true;
  }
  counted_.finishes_run = simulator.core->has_finished();
  if (counted_.finishes_run) reached = rest_.end;
  rest_.begin = reached;
  Verified verified = std::exchange(counted_, {{reached, reached}, false});
  if (rest_.length() != 0) {
    verified.end_state = core::StateDelta::between({}, simulator.state());
    communicator_.send(coordinator_rank, verified);
    return true;
  }
  report(verified, simulator.state(), true, [&] { return verified.profile; });
  step_ = &Worker::take_assignment;
  return true;
}

// ---- 3. Hand off

/// Closes the record at `end`, and offers the state there to the successor. That state rests on a guess, but it is
/// nearly right, so the successor can make most of its repairs at once.
bool Worker::hand_off(InstructionCount end) {
  record_->close(end, replica_->main);
  record_->check_for_hidden_state(replica_->spare);
  logging::debug("recorded the stretch from {} to {}, in {} bytes", rest_.begin.value(), end.value(),
                 record_->footprint());
  const bool ends_interval = end == rest_.end;
  // If the record ends early, this rank also simulates the rest, so it is its own successor in the chain.
  if (!ends_interval) handoffs_.set_successor(end, communicator_.rank());
  if (options_.recovery == job::Recovery::repair && !has_verified_start(rest_.begin))
    handoffs_.offer(end, record_->end_state(), false);
  pending_.push_back({std::move(record_), replica_, rest_.begin == assignment_.interval.begin, ends_interval});
  rest_.begin = end;
  step_ = ends_interval ? &Worker::take_assignment : &Worker::begin_stretch;
  return true;
}

// ---- 4. Verify

void Worker::verify_pending(bool is_idle) {
  for (const auto& [boundary, rank] : std::exchange(mailbox_.successors, {})) handoffs_.set_successor(boundary, rank);
  has_made_pass_ = false;
  pending_.remove_if([&](Pending& pending) { return verify(pending, is_idle); });
  forget_verified();
}

/// Checks a record against the predecessor's latest handoff, and tells whether it is now verified.
///
/// Unverified handoffs are worth checking too: the first is nearly right, so most repairs are made then, on all ranks
/// at once, and few are left for the chain. Once one has needed no repair, later ones are checked only in idle time.
bool Worker::verify(Pending& pending, bool is_idle) {
  RecordedInterval& record = *pending.record;
  const auto found = mailbox_.starts.find(record.interval().begin);
  if (found == mailbox_.starts.end()) return false;
  StartState& start = found->second;
  const bool is_verified = start.verified;
  const bool is_new = start.is_new;
  // Some tables never converge, so that each handoff undoes the repairs for the one before.
  const bool repairs_early = record.repair_stats().reexecuted_instructions < record.interval().length();
  if (!is_new && !(repairs_early && record.has_deferred_repairs())) return false;
  if (!is_verified && pending.has_settled && !is_idle) return false;

  start.is_new = false;
  // A rank that has simulated from a verified start keeps no past, and its last cut may lie beyond this boundary. It
  // then has the true start already, and the predecessor's guess may be an earlier cut that it cannot go back to.
  if (!is_verified && !pending.replica->rewinder.can_reach(start.state.pipeline.position)) return false;
  has_made_pass_ = true;
  const uint64_t earlier = record.repair_stats().repairs;
  const uint64_t repaired_early = record.repair_stats().reexecuted_instructions;
  const auto repairs_so_far = [&] { return record.repair_stats().repairs - earlier; };
  const auto defers = [&] {
    return !is_verified &&
           (!repairs_early || (repairs_so_far() >= options_.repairs_before_deferring && (is_new || has_new_start())));
  };
  // The state is copied, since a newer handoff may arrive during a repair.
  const auto poll = [this] {
    communicator_.poll();
    guesser_->serve();
  };
  verify_and_repair(record, core::State(start.state), options_.recovery,
                    {pending.replica->spare, pending.replica->rewinder, communicator_.time(), poll, defers});
  logging::debug("checked the stretch from {} against {} start, with {} repairs", record.interval().begin.value(),
                 is_verified ? "its verified" : "an unverified", repairs_so_far());
  pending.has_settled = repairs_so_far() == 0 && !record.has_deferred_repairs();
  if (!is_verified) {
    handoffs_.offer(record.interval().end, record.end_state(), false);
    return false;
  }
  segment_length_.learn(record.interval().length(), record.repair_stats().repairs);
  mailbox_.starts.erase(found);
  report({record.interval(), pending.begins_interval, record.counters(), record.finishes_run(), record.repair_stats(),
          record.repair_stats().reexecuted_instructions - repaired_early},
         record.end_state(), pending.ends_interval, [&] { return record.profile(); });
  return true;
}

/// Whether a handoff has come that this rank would check at once.
bool Worker::has_new_start() const {
  return std::ranges::any_of(pending_, [this](const Pending& pending) {
    const auto start = mailbox_.starts.find(pending.record->interval().begin);
    return start != mailbox_.starts.end() && start->second.is_new && (start->second.verified || !pending.has_settled);
  });
}

// ---- 5. Repair

/// A segment is right if it starts with the same pipeline as before, and every table gives the same responses. The
/// first that is not is simulated again. The pipeline soon falls back into step, and verification goes on from there.
void verify_and_repair(RecordedInterval& record, const core::State& start, job::Recovery recovery,
                       const RepairContext& context) {
  if (recovery == job::Recovery::none) return;
  const cluster::TimeAccount::Scope scope(context.time, Activity::verifying);
  size_t wrong = record.begin_pass(start, context.simulator) ? record.first_wrong_segment(0, context) : 0;
  if (recovery == job::Recovery::interval && wrong < record.segments()) {
    record.begin_pass(start, context.simulator);
    wrong = record.simulate_again(0, RecordedInterval::Until::end, context);
  }
  while (wrong < record.segments())
    wrong =
        record.first_wrong_segment(record.simulate_again(wrong, RecordedInterval::Until::in_step, context), context);
  context.rewinder.return_to_present();
}

/// Passes the chain of verification on, and gives rank 0 the stretch's result. The handoff goes first, so that the
/// chain does not wait for the profile to be added up.
void Worker::report(Verified verified, core::State end_state, bool ends_interval,
                    const std::function<core::RunProfile()>& make_profile) {
  logging::info("has verified up to {}", verified.stretch.end.value());
  // At the end of the run, a chip of several cores may go on with the tables. Elsewhere the state is a resume point.
  const bool is_state_wanted = verified.finishes_run ? params_.machine.core.count > 1
                                                     : !ends_interval || verified.stretch.end == wanted_boundary_;
  if (is_state_wanted) verified.end_state = core::StateDelta::between({}, end_state);
  handoffs_.offer(verified.stretch.end, std::move(end_state), true);
  verified.profile = make_profile();
  communicator_.send(coordinator_rank, verified);
}

// ---- What the steps share

/// Only what is pending, or being simulated, can still need a repair.
void Worker::forget_verified() {
  const Replica* previous = nullptr;
  for (const Pending& pending : pending_) {
    if (pending.replica.get() != previous) pending.replica->forget_before(pending.record->interval().begin);
    previous = pending.replica.get();
  }
  if (replica_ && replica_.get() != previous) replica_->forget_before(rest_.begin);
}

/// The paper's recovery learns nothing from a start that comes early, so it is left out here.
bool Worker::has_verified_start(InstructionCount boundary) const {
  const auto start = mailbox_.starts.find(boundary);
  return options_.recovery == job::Recovery::repair && start != mailbox_.starts.end() && start->second.verified;
}

void Worker::request_work_near(InstructionCount end) {
  if (replica_->position() + request_ahead(assignment_.interval, shares_guest_) >= end && mailbox_.assignments.empty())
    request_work();
}

/// A rank asks only for what it has the memory to record. An interval that it could not finish would leave all later
/// ones without a handoff, and so their repairs to the chain of verification.
void Worker::request_work() {
  if (!pending_.empty()) {
    const size_t usual = pending_.back().record->footprint();
    const size_t rest = record_ ? usual - std::min(usual, record_->footprint()) : 0;
    if (footprint() + rest + usual > options_.history_budget * 9 / 10) return;
  }
  if (!std::exchange(has_requested_, true)) communicator_.send(coordinator_rank, WorkRequest{});
}

/// The snapshots that any record begins with are left out, since a shorter interval would not save them.
void Worker::report_record_size() {
  const uint64_t instructions = record_->reached() - rest_.begin;
  if (!first_footprint_ || (instructions < record_sample && record_->footprint() < options_.history_budget / 8)) return;
  const size_t bytes =
      record_->footprint() - std::min(record_->footprint(), *std::exchange(first_footprint_, std::nullopt));
  communicator_.send(coordinator_rank, RecordSize{static_cast<double>(bytes) / static_cast<double>(instructions)});
}

/// The bytes that the rank keeps so that it can repair.
size_t Worker::footprint() const {
  size_t bytes = guesser_->footprint() + (record_ ? record_->footprint() : 0);
  for (const Pending& pending : pending_) bytes += pending.record->footprint();
  return bytes;
}

bool Worker::must_wait_for_memory() {
  return is_short_of_memory_ = !pending_.empty() && (is_short_of_memory_ || footprint() > options_.history_budget);
}

std::string Worker::describe_wait() const {
  const std::string unverified =
      pending_.empty() ? ""
                       : fmt::format("the verified state at {}", pending_.front().record->interval().begin.value());
  if (is_short_of_memory_ || (!has_requested_ && step_ == &Worker::take_assignment))
    return unverified + ", to free memory";
  const std::string next = step_ == &Worker::approach
                               ? fmt::format("a warming rank's guess for {}", assignment_.interval.begin.value())
                               : "an interval from rank 0";
  return pending_.empty() ? next : fmt::format("{}, and {}", next, unverified);
}

}  // namespace tdsim::timediv
