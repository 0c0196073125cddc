#include "worker.hpp"

#include <algorithm>
#include <list>
#include <utility>

#include "recorded_interval.hpp"
#include "scout.hpp"
#include "tdsim/guest/journal.hpp"

namespace tdsim::timediv {
namespace {

/// The next interval is asked for this many instructions ahead, so that it is there in time.
constexpr uint64_t request_ahead = 100'000;

class Worker {
 public:
  Worker(const Job& job, Post& post, Inbox& inbox, Timesheet& timesheet)
      : job_(job),
        method_(job.method),
        post_(post),
        inbox_(inbox),
        timesheet_(timesheet),
        journal_([&inbox](uint64_t offset, std::span<std::byte> bytes) { inbox.read_journal(offset, bytes); }),
        process_(job.command, journal_, guest::Rewindable::yes),
        gears_(process_, method_.engine),
        timeline_(process_, gears_.interpreter()),
        main_(job, process_),
        spare_(job, process_),
        warmer_(main_.tables) {}

  [[noreturn]] void run() {
    while (true) {
      if (inbox_.assignments.empty()) request_work();
      wait_until([this] { return !inbox_.assignments.empty(); });
      const auto [interval, task] = inbox_.assignments.front();
      inbox_.assignments.pop_front();
      if (task == Task::simulate) has_requested_ = false;

      approach(interval.begin);
      if (task == Task::prepare) {
        post_.send(coordinator_rank, Guess{interval.begin, StateChange::between({}, State::of(main_.tables))});
      } else {
        run_overlap(interval.begin);
        simulate(interval);
      }
    }
  }

 private:
  /// An interval that has been simulated, until it is verified and its successor has been told.
  struct Pending {
    RecordedInterval record;
    bool verified = false;
    bool was_checked = false;
    bool has_news = true;
    State handed_off;
  };

  // Simulating

  bool is_pathfinder() const { return post_.rank() == pathfinder_rank; }

  /// Goes to where the overlap before a boundary begins, with a guess at the tables there.
  void approach(InstructionCount boundary) {
    const auto back_from = [this](InstructionCount end, uint64_t length) {
      return end - std::min(length, end - job_.begin);
    };
    const InstructionCount overlap_begins = back_from(boundary, method_.overlap);
    if (is_pathfinder()) {
      run_fast(Activity::functional, back_from(overlap_begins, method_.warming));
      run_fast(Activity::logical, overlap_begins);
      return;
    }
    run_fast(Activity::functional, overlap_begins);
    wait_until([&] { return inbox_.guesses.contains(boundary); });
    State guess;
    inbox_.guesses.extract(boundary).mapped().apply_to(guess);
    if (has_left_core_) guess.copy_tables_to(main_.tables);
  }

  /// Fills the pipeline. A core whose last interval ended within the overlap just goes on.
  void run_overlap(InstructionCount boundary) {
    if (std::exchange(has_left_core_, false)) main_.core->start();
    const Timesheet::Entry entry(timesheet_, Activity::overlap);
    next_boundary_ = boundary;
    do {
      timeline_.mark();
      main_.core->run_until(std::min(boundary, process_.position() + method_.segment), false);
      attend();
    } while (process_.position() < boundary && !main_.core->has_finished());
  }

  void run_fast(Activity gear, InstructionCount end) {
    const Timesheet::Entry entry(timesheet_, gear);
    end = std::min(end, job_.limit);
    while (process_.position() < end && !process_.has_ended()) {
      has_left_core_ = true;
      if (pending_.empty()) timeline_.forget_all();
      const InstructionCount stop = std::min(end, process_.position() + fast_stride);
      gear == Activity::logical ? gears_.run_logical(stop, warmer_) : gears_.run_functional(stop);
      attend();
      if (footprint() > method_.history_budget) wait_until([this] { return pending_.empty(); });
    }
  }

  /// An interval whose record outgrows the budget is cut short, and this rank succeeds itself.
  void simulate(Interval interval) {
    const Timesheet::Entry entry(timesheet_, Activity::detailed);
    while (interval.begin < interval.end) {
      RecordedInterval record(interval, method_.segment, main_);
      const InstructionCount end = simulate_segments(record);
      record.close(end, main_);
      if (end < interval.end) inbox_.successors[end] = post_.rank();
      // The first interval starts from cold tables and an empty pipeline, which is no guess.
      Pending& pending = pending_.emplace_back(Pending{std::move(record)});
      if (interval.begin == job_.begin) accept(pending);
      next_boundary_ = interval.begin = end;
      attend();
    }
  }

  /// Returns where the record is to end.
  InstructionCount simulate_segments(RecordedInterval& record) {
    const InstructionCount end = record.interval().end;
    while (true) {
      timeline_.mark();
      record.simulate_segment(main_);
      if (record.reached() == end || (main_.core->has_finished() && record.reached() > process_.position())) return end;
      if (end - record.reached() <= request_ahead && inbox_.assignments.empty()) request_work();
      attend();
      if (footprint() + record.footprint() > method_.history_budget) {
        wait_until([this] { return pending_.empty(); });
        if (footprint() + record.footprint() > method_.history_budget / 2) return record.reached();
      }
    }
  }

  void request_work() {
    if (!std::exchange(has_requested_, true)) post_.send(coordinator_rank, WorkRequest{});
  }

  // Verifying

  /// Does what the other ranks' news calls for. It runs between any two steps of simulating, so nobody waits for the
  /// chain of verification, and the chain never waits long for anybody.
  void attend(bool is_idle = false) {
    inbox_.poll();
    for (Pending& pending : pending_) {
      check(pending, is_idle);
      hand_off(pending);
    }
    pending_.remove_if([](const Pending& pending) { return pending.verified && !pending.has_news; });
    timeline_.forget_before(pending_.empty() ? next_boundary_ : pending_.front().record.interval().begin);
    inbox_.forget_journal_before(timeline_.oldest_bookmark().offset);
  }

  /// The predecessor's first word is nearly the truth, so most repairs are made then, on all ranks at once, and few
  /// are left for the chain. What it says in between is worth only idle time.
  void check(Pending& pending, bool is_idle) {
    const auto found = inbox_.starts.find(pending.record.interval().begin);
    if (found == inbox_.starts.end() || !found->second.is_news) return;
    Start& start = found->second;
    const bool is_truth = start.verified;
    if (!is_truth && pending.was_checked && !is_idle) return;

    start.is_news = false;
    pending.record.restart_from(State(start.state), method_.recovery, {spare_, timeline_, timesheet_});
    pending.was_checked = pending.has_news = true;
    if (!is_truth) return;
    inbox_.starts.erase(found);
    accept(pending);
  }

  void accept(Pending& pending) {
    const RecordedInterval& record = pending.record;
    pending.verified = true;
    post_.send(coordinator_rank,
               Verified{record.interval(), record.counters(), record.finishes_run(), record.rework()});
  }

  void hand_off(Pending& pending) {
    const auto successor = inbox_.successors.find(pending.record.interval().end);
    if (!pending.has_news || successor == inbox_.successors.end()) return;
    if (!pending.verified && method_.recovery != Recovery::repair) return;
    pending.has_news = false;
    State state = pending.record.end_state();
    if (!pending.verified && state == pending.handed_off) return;

    post_.send(successor->second,
               Handoff{successor->first, pending.verified, StateChange::between(pending.handed_off, state)});
    pending.handed_off = std::move(state);
    if (pending.verified) inbox_.successors.erase(successor);
  }

  template <class Condition>
  void wait_until(Condition condition) {
    while (!condition()) {
      const uint64_t letters = inbox_.letters_taken();
      attend(true);
      // A repair may itself have taken letters, while it waited for the journal.
      if (!condition() && inbox_.letters_taken() == letters) inbox_.wait();
    }
  }

  size_t footprint() const {
    size_t bytes = timeline_.footprint() + inbox_.journal_footprint();
    for (const Pending& pending : pending_) bytes += pending.record.footprint();
    return bytes;
  }

  const Job& job_;
  const Method& method_;
  Post& post_;
  Inbox& inbox_;
  Timesheet& timesheet_;

  guest::JournalReader journal_;
  guest::Process process_;
  logical::FastGears gears_;
  Timeline timeline_;
  Simulator main_;
  Simulator spare_;
  logical::Warmer warmer_;

  std::list<Pending> pending_;
  /// No interval that is not yet pending begins before this.
  InstructionCount next_boundary_;
  bool has_requested_ = false;
  /// Whether a fast gear has moved the guest since the core last ran.
  bool has_left_core_ = false;
};

}  // namespace

void work(const Job& job, Post& post, Inbox& inbox, Timesheet& timesheet) {
  std::make_unique<Worker>(job, post, inbox, timesheet)->run();
}

}  // namespace tdsim::timediv
