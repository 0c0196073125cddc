#include "approximate/ranks.hpp"

#include <deque>
#include <map>
#include <utility>

#include "approximate/baseline.hpp"
#include "tdsim/job/simulator.hpp"
#include "tdsim/support/logging.hpp"

namespace tdsim::run::approximate {
namespace {

class WarmingRank {
 public:
  WarmingRank(policy::Replay& replay, cluster::Communicator& communicator, const Plan& plan, tables::TableGroups groups)
      : communicator_(communicator),
        plan_(plan),
        tables_(replay.params().machine),
        baseline_(replay, plan, tables_, groups) {
    subscriptions_.on<IntervalAssignment>([this](cluster::Rank, IntervalAssignment assignment) {
      is_last_known_ = !assignment.number;
      if (assignment.number) owners_.push_back(assignment.owner);
      send_ready();
    });
  }

  /// It stays ahead of the assignments, so that a rank that asks seldom waits.
  void run() {
    constexpr size_t max_ahead = 16;
    communicator_.send(cluster::coordinator_rank, WarmingRankReady{});
    for (std::optional<uint64_t> next = plan_.next_from(plan_.resumed_at); next; next = plan_.next_from(*next + 1)) {
      while (ready_.size() >= max_ahead) communicator_.wait([] { return "an interval to be assigned"; });
      baseline_.advance_to(*next);
      ready_.push_back(baseline_.warmed(*next));
      send_ready();
    }
    while (!is_last_known_) communicator_.wait([] { return "the last intervals to be assigned"; });
  }

 private:
  /// Intervals are assigned in order, so the two queues are in step.
  void send_ready() {
    for (; !ready_.empty() && !owners_.empty(); ready_.pop_front(), owners_.pop_front())
      communicator_.send(owners_.front(), ready_.front());
  }

  cluster::Communicator& communicator_;
  const Plan& plan_;
  tables::Tables tables_;
  Baseline baseline_;
  std::deque<WarmedTables> ready_;
  std::deque<cluster::Rank> owners_;
  bool is_last_known_ = false;
  cluster::Subscriptions subscriptions_{communicator_};
};

class SimulatingRank {
 public:
  SimulatingRank(policy::Replay& replay, cluster::Communicator& communicator, const Plan& plan)
      : replay_(replay),
        communicator_(communicator),
        plan_(plan),
        simulator_(replay.params(), replay.process()),
        baseline_(replay, plan, simulator_.tables,
                  plan.warming_ranks == 0 ? tables::TableGroups::both() : tables::TableGroups()) {
    subscriptions_.on<IntervalAssignment>([this](cluster::Rank, IntervalAssignment assignment) { next_ = assignment; });
    subscriptions_.on<WarmedTables>(
        [this](cluster::Rank, WarmedTables warmed) { received_[warmed.number].push_back(std::move(warmed)); });
  }

  void run() {
    for (request_next();; request_next()) {
      while (!next_) communicator_.wait([] { return "an interval from rank 0"; });
      const IntervalAssignment assignment = *std::exchange(next_, std::nullopt);
      if (!assignment.number) return;
      has_requested_ = false;
      const uint64_t number = *assignment.number;
      logging::info("simulates the interval that is launched at {}", plan_.launch_of(number).value());
      baseline_.advance_to(number);
      std::vector<WarmedTables> warmed;
      IntervalReport report = plan_.forks ? simulate_in_child(number) : simulate_and_roll_back(number, warmed);
      if (assignment.reports_tables) report.warmed = std::move(warmed);
      communicator_.send(cluster::coordinator_rank, report);
    }
  }

 private:
  void request_next() {
    if (!std::exchange(has_requested_, true)) communicator_.send(cluster::coordinator_rank, IntervalRequest{});
  }

  IntervalReport simulate_in_child(uint64_t number) {
    return from_bytes<IntervalReport>(replay_.run_in_child(baseline_.emulator(), plan_.span_of(number).end, [&] {
      has_requested_ = true;
      return to_bytes(simulate(number));
    }));
  }

  IntervalReport simulate_and_roll_back(uint64_t number, std::vector<WarmedTables>& warmed) {
    if (plan_.warming_ranks == 0) {
      warmed = {baseline_.warmed(number)};
    } else {
      while (std::cmp_less(received_[number].size(), plan_.warming_ranks))
        communicator_.wait([&] { return fmt::format("the tables for {}", plan_.launch_of(number).value()); });
      warmed = std::move(received_.extract(number).mapped());
      for (const WarmedTables& group : warmed) baseline_.restore(group);
    }
    IntervalReport report;
    replay_.run_and_roll_back(policy::Replay::Threads::take_turns, [&] { report = simulate(number); });
    if (plan_.warming_ranks == 0) baseline_.restore(warmed.front());
    return report;
  }

  IntervalReport simulate(uint64_t number) {
    const job::Interval span = plan_.span_of(number);
    const InstructionCount launch = reached_ = replay_.process().position();
    const bool is_first = number == plan_.first();
    const bool is_last = span.end == plan_.measured.back().end;
    // The last goes on as an undivided run would: to the fault that kills the guest, or through the last commit.
    end_ = is_last ? span.end + 1 : span.end;
    simulator_.core->start(baseline_.history());
    IntervalReport report{number};
    IntervalReport uncounted;
    if (!is_first) {
      simulate_to(span.begin - plan_.division.seam, uncounted);
      report.seam_before = simulate_to(span.begin, uncounted);
    }
    if (!is_last) simulate_to(span.end - plan_.division.seam, report);
    report.seam_after = simulate_to(end_, report);
    report.simulated = span.end - launch;
    report.profile.dumps = {};
    return report;
  }

  /// Adds to the report, and returns what this stretch has counted.
  IntervalReport::Seam simulate_to(InstructionCount end, IntervalReport& report) {
    // The first is the instructions between polls, and the second is enough for the next tables to arrive.
    constexpr uint64_t stride = 50'000, request_ahead = 250'000;
    machine::Counters counters;
    while (reached_ < end && !simulator_.core->has_finished()) {
      reached_ = simulator_.advance(reached_, std::min(end, reached_ + stride), counters, report.profile);
      if (reached_ + request_ahead >= end_) request_next();
      replay_.poll();
    }
    report.counters += counters;
    return {counters["instructions"], counters["cycles"]};
  }

  policy::Replay& replay_;
  cluster::Communicator& communicator_;
  const Plan& plan_;
  job::Simulator simulator_;
  Baseline baseline_;
  std::optional<IntervalAssignment> next_;
  bool has_requested_ = false;
  std::map<uint64_t, std::vector<WarmedTables>> received_;
  InstructionCount reached_;
  InstructionCount end_;
  cluster::Subscriptions subscriptions_{communicator_};
};

}  // namespace

void serve(policy::Replay& replay, cluster::Communicator& communicator, const Plan& plan) {
  const int from_last = communicator.size() - 1 - communicator.rank();
  if (from_last >= plan.warming_ranks) return std::make_unique<SimulatingRank>(replay, communicator, plan)->run();
  const tables::TableGroups groups{from_last == 0, from_last == plan.warming_ranks - 1};
  std::make_unique<WarmingRank>(replay, communicator, plan, groups)->run();
}

}  // namespace tdsim::run::approximate
