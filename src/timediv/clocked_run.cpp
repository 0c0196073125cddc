#include "clocked_run.hpp"

#include <algorithm>
#include <utility>

#include "alone.hpp"
#include "on_chip.hpp"
#include "scout.hpp"
#include "survey.hpp"
#include "tdsim/support/plain_archive.hpp"

namespace tdsim::timediv {
namespace {

/// Between two looks at whether to save, stop or divide.
constexpr uint64_t longest_stride = 250'000;
/// A cut falls less than this far past its boundary, since no core executes as much in a cycle.
constexpr uint64_t cut_slack = 256;

/// What `Milestone::clock` holds.
struct StoredClock {
  ClockedAccount account;
  std::string readings;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& account& readings;
  }
};

}  // namespace

ClockedRun::Guest::Guest(const Job& job, guest::Host& host, bool has_regions)
    : process(job.command, host, guest::Rewindable::yes),
      gears(process, job.method.engine),
      simulator(job, process, has_regions) {
  stop_before_chip(job, process);
}

ClockedRun::ClockedRun(const Job& job, InstructionCount begin, guest::Host& host, Timesheet& timesheet, bool may_divide)
    : most_in_regions_(job.limit == InstructionCount::never() ? job.limit.value() : job.limit - job.begin),
      job_(job),
      host_(host),
      timesheet_(timesheet),
      may_divide_(may_divide),
      clock_{.timed_after = begin},
      account_{.has_regions = job.roi},
      boundary_(begin),
      latest_reading_(begin) {
  if (std::exchange(job_.roi, false)) job_.limit = InstructionCount::never();
  job_.origin = job_.begin = begin;
  guest_ = std::make_unique<Guest>(job_, host_, account_.has_regions);
  tend_alone(job_);
  const Timesheet::Entry entry(timesheet_, Activity::functional);
  if (!job_.start) {
    start();
    return;
  }
  auto stored = from_bytes<StoredClock>(job_.start->clock);
  account_ = std::move(stored.account);
  clock_.readings = std::move(stored.readings);
  restore(job_.start->boundary, job_.start->state.whole());
}

void ClockedRun::start() {
  logical::Warmer warmer(tables());
  if (account_.has_regions) {
    warmer.history() = job_.warm(tables());
    run_to_regions(job_, process(), guest_->gears, warmer, job_.begin, account_.finder, account_.chronicle.dumps);
  } else {
    job_.run_to_begin(process(), guest_->gears, warmer);
  }
  has_finished_ = process().has_ended();
  account_.cycle = process().untimed_cycle();
  guest_->simulator.core->start(warmer.history());
  take_readings_from_core();
}

/// The process must not be past the state's position.
void ClockedRun::restore(InstructionCount boundary, const State& state) {
  clock_.stops_before_markers = false;
  process().follow_clock(clock_);
  run_functional_alone(job_, process(), guest_->gears, state.pipeline.position);
  state.copy_tables_to(tables());
  guest_->simulator.core->set_limit(limit());
  guest_->simulator.core->restore(state.pipeline);
  latest_reading_ = boundary_ = boundary;
  take_readings_from_core();
}

void ClockedRun::take_readings_from_core() {
  guest_->simulator.core->set_guest_cycle(account_.cycle);
  clock_.now = [this] {
    latest_reading_ = process().position();
    return guest_->simulator.core->guest_cycle();
  };
  process().follow_clock(clock_);
}

/// --max stops the guest as soon as a region reaches it.
InstructionCount ClockedRun::limit() const {
  if (!account_.has_regions) return job_.limit;
  if (!account_.finder.is_measuring() || most_in_regions_ == InstructionCount::never().value())
    return InstructionCount::never();
  return std::max(account_.finder.began(), job_.begin) + (most_in_regions_ - account_.counters["instructions"]);
}

bool ClockedRun::simulate_alone() {
  const Timesheet::Entry entry(timesheet_, Activity::detailed);
  while (!has_finished_ && !guest_->simulator.core->has_finished()) {
    const InstructionCount position = process().position();
    if (may_divide_ && position - latest_reading_ >= quiet_needed_ && !process().depends_on_time() &&
        !process().has_ended() && position + 2 * cut_slack < limit())
      return false;
    advance();
    undivided_ += may_divide_ ? process().position() - position : 0;
    // An interruption that comes after this look must wait for the next.
    const bool stops = job_.is_interrupted();
    if (job_.keeper != nullptr && (stops || job_.wants_milestone()) && !guest_->simulator.core->has_finished())
      save(account_, boundary_, state());
    if (stops) throw Interrupted{};
    job_.tend();
    job_.on_progress({process().position() - job_.begin});
  }
  return has_finished_ = true;
}

/// Goes on to a later cut.
void ClockedRun::advance() {
  Simulator& simulator = guest_->simulator;
  const uint64_t stride = may_divide_ ? std::clamp(quiet_needed_, cut_slack, longest_stride) : longest_stride;
  const InstructionCount end = std::min(boundary_ + stride, job_.next_mark(boundary_));
  for (bool is_at_cut = false; !is_at_cut;) {
    simulator.core->set_limit(limit());
    const machine::Counters piece = simulator.run_until(end, false);
    Chronicle chronicle;
    chronicle.series.add(boundary_ - job_.origin, piece);
    chronicle.code.add(simulator.core->stays());
    is_at_cut = !account_.has_regions || simulator.markers.empty();
    chronicle.dumps.add(piece, is_at_cut ? simulator.markers : std::vector<core::CountedMarker>());
    account_.add(piece, chronicle);
    if (is_at_cut) continue;
    account_.pass(simulator.markers.front().marker, process().position());
    latest_reading_ = process().position();
  }
  boundary_ = end;
}

StateChange ClockedRun::state() {
  State state = State::of(tables());
  state.pipeline = guest_->simulator.core->save();
  return StateChange::between({}, state);
}

void ClockedRun::save(ClockedAccount account, InstructionCount boundary, const StateChange& state) const {
  Milestone milestone{boundary, account.counters, account.rework, state};
  milestone.clock = to_bytes(StoredClock{std::move(account), clock_.readings});
  job_.keeper->keep(milestone);
}

void ClockedRun::keep(const Milestone& milestone) {
  ClockedAccount account = account_;
  account.add(milestone.counters, milestone.chronicle);
  account.rework += milestone.rework;
  save(std::move(account), milestone.boundary, milestone.state);
}

Job ClockedRun::divided_job() {
  Job job = job_;
  job.begin = boundary_;
  job.warming_before = 0;
  job.start = {.boundary = boundary_, .state = state()};
  job.keeper = job_.keeper != nullptr ? this : nullptr;
  job.on_progress = [this, before = boundary_ - job_.begin](Progress progress) {
    if (progress.total) *progress.total += before;
    job_.on_progress({progress.measured + before, progress.total});
  };
  readings_sent_ = clock_.readings.size();
  return job;
}

Briefing ClockedRun::briefing_on(const Job& divided) const {
  Briefing briefing = Briefing::on(divided);
  briefing.timed_after = clock_.timed_after;
  briefing.readings = clock_.readings;
  return briefing;
}

void ClockedRun::lead(Coordinator& coordinator, Post& post, Inbox& inbox) {
  inbox.clock = {clock_.timed_after, clock_.readings};
  coordinator.allow_pauses([this, &coordinator, &post](Inbox& own) { go_on(coordinator, post, own); });
  scout(coordinator, inbox);
}

void ClockedRun::scout(Coordinator& coordinator, Inbox& inbox) {
  const Timesheet::Entry entry(timesheet_, Activity::scouting);
  clock_.now = nullptr;
  clock_.stops_before_markers = account_.has_regions;
  process().follow_clock(clock_);
  // Only this rank knows the limit that a region sets, so it simulates the last instructions before that itself.
  const bool pauses_at_end = account_.has_regions && limit() != InstructionCount::never();
  const InstructionCount end = pauses_at_end ? limit() - cut_slack : job_.limit;
  while (!process().has_ended() && process().position() < end) {
    coordinator.scouted_to(process().position());
    inbox.poll();
    guest_->gears.run_functional(std::min(end, process().position() + fast_stride));
  }
  if (process().awaits_reading() || (pauses_at_end && !process().has_ended())) {
    coordinator.scouted_to_pause(process().position());
  } else {
    coordinator.scouted_all(process().position(), process().ending());
  }
}

void ClockedRun::go_on(Coordinator& coordinator, Post& post, Inbox& inbox) {
  const Verified stretch = coordinator.take_stretch();
  account_.add(stretch.counters, stretch.chronicle);
  account_.rework += stretch.rework;

  // A guest that reads its clock often soon stays on this rank, since each pause costs a round of messages.
  const uint64_t shortest = job_.method.shortest_divided;
  const bool has_paid = stretch.stretch.length() >= shortest && !process().has_entered_kernel_here();
  quiet_needed_ = std::max(has_paid ? 0 : std::min(2 * quiet_needed_, 64 * shortest), shortest / 16 + 1);
  try {
    // The core at the cut has yet to do what the scout did in the kernel at the same position, such as change threads.
    if (process().has_entered_kernel_here()) {
      guest_.reset();
      guest_ = std::make_unique<Guest>(job_, host_, account_.has_regions);
    }
    restore(stretch.stretch.end, stretch.last_state.whole());
    if (simulate_alone()) return coordinator.finish();
  } catch (const Interrupted&) {
    return post.send(coordinator_rank, StopRequest{});
  }
  const ClockReadings more{clock_.readings.substr(std::exchange(readings_sent_, clock_.readings.size()))};
  post.send_to_others(more);
  inbox.clock.readings += more.bytes;
  coordinator.go_on_from(boundary_, state());
  scout(coordinator, inbox);
}

void ClockedRun::take_last(const Result& divided, const State& state) {
  if (has_finished_) return;
  account_.add(divided.counters, divided.chronicle);
  account_.rework += divided.rework;
  if (job_.machine.core.count > 1) state.copy_tables_to(tables());
}

Result ClockedRun::conclude() {
  clock_.now = [cycle = account_.cycle] { return cycle; };
  Result result{.ending = process().ending(), .undivided_instructions = undivided_, .conduct = process().conduct()};
  if (account_.has_regions) {
    // What follows a dump counts only once another ends it, but --max has stopped the guest before any could.
    if (!result.ending) account_.finder.confirm();
    account_.pass(std::nullopt, process().position());
    account_.finder.conclude(process());
    result.regions = account_.finder.regions().size();
  }
  result.counters = account_.counters;
  result.chronicle = account_.chronicle;
  result.rework = account_.rework;
  result.rework.intervals = std::max<uint64_t>(result.rework.intervals, 1);
  if (job_.start) result.resumed_instructions = job_.start->counters["instructions"];
  return result;
}

}  // namespace tdsim::timediv
