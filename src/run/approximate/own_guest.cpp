// A rank that warms its own tables, for a plug-in with hidden state or for ranks that cannot share memory.
#include <deque>

#include "approximate/interval.hpp"
#include "approximate/ranks.hpp"
#include "tdsim/support/logging.hpp"

namespace tdsim::run::approximate {
namespace {

class ExecutingRank {
 public:
  ExecutingRank(policy::Replay& replay, cluster::Communicator& communicator, const Plan& plan)
      : replay_(replay),
        communicator_(communicator),
        plan_(plan),
        params_(plan.rest_of(replay.params())),
        simulator_(params_, replay.process()),
        emulator_(replay.process(), params_.options.engine),
        warmer_(simulator_.tables) {
    warmer_.history() = params_.start.restore(simulator_.tables);
    subscriptions_.on<IntervalAssignment>(
        [this](cluster::Rank, IntervalAssignment assignment) { assignments_.push_back(assignment); });
  }

  void run() {
    communicator_.send(cluster::coordinator_rank, RankReady{});
    for (;; assignments_.pop_front()) {
      while (assignments_.empty()) communicator_.wait([] { return "an interval from rank 0"; });
      const IntervalAssignment assignment = assignments_.front();
      if (!assignment.number) return;
      logging::info("simulates the interval that is launched at {}", plan_.start_of(*assignment.number).value());
      warm_up_to(*assignment.number);
      communicator_.send(cluster::coordinator_rank,
                         plan_.forks ? simulate_in_child(*assignment.number) : simulate_and_roll_back(assignment));
    }
  }

 private:
  /// It goes from launch to launch as the previews do, since a run that is resumed at one does not know the latest
  /// fetch there.
  void warm_up_to(uint64_t number) {
    replay_.run_functional(emulator_, params_.warming_begin);
    for (;; passed_ = *plan_.next_from(passed_ + 1)) {
      warm_to(plan_.start_of(passed_));
      if (passed_ == number) break;
      warm_to(plan_.launch_of(passed_ + 1));
    }
    warmer_.take_counters();
  }

  void warm_to(InstructionCount end) {
    constexpr uint64_t stride = 1 << 18;
    const guest::Process& process = replay_.process();
    for (; process.position() < end && !process.has_ended(); replay_.poll())
      replay_.run_logical(emulator_, std::min(end, process.position() + stride), warmer_);
    warmer_.forget_latest_fetch();
  }

  IntervalReport simulate(uint64_t number) {
    return simulate_interval(plan_, number, simulator_, warmer_.history(), [this] { replay_.poll(); });
  }

  IntervalReport simulate_in_child(uint64_t number) {
    return from_bytes<IntervalReport>(
        replay_.run_in_child(emulator_, plan_.span_of(number).end, [&] { return to_bytes(simulate(number)); }));
  }

  IntervalReport simulate_and_roll_back(const IntervalAssignment& assignment) {
    WarmedTables warmed = copy_of(simulator_.tables, warmer_.history());
    IntervalReport report;
    replay_.run_and_roll_back(policy::Replay::Threads::take_turns, [&] { report = simulate(*assignment.number); });
    warmed.tables.whole().copy_tables_to(simulator_.tables);
    if (assignment.reports_tables) report.warmed = std::move(warmed);
    return report;
  }

  policy::Replay& replay_;
  cluster::Communicator& communicator_;
  const Plan& plan_;
  const job::Params params_;
  job::Simulator simulator_;
  logical::Emulator emulator_;
  logical::Warmer warmer_;
  uint64_t passed_ = plan_.next_from(plan_.resumed_at).value_or(0);  ///< The interval whose launch the guest is at.
  std::deque<IntervalAssignment> assignments_;
  cluster::Subscriptions subscriptions_{communicator_};
};

}  // namespace

void serve_with_own_guest(policy::Replay& replay, cluster::Communicator& communicator, const Plan& plan) {
  std::make_unique<ExecutingRank>(replay, communicator, plan)->run();
}

}  // namespace tdsim::run::approximate
