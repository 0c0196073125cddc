#include "approximate/interval.hpp"

namespace tdsim::run::approximate {

IntervalReport simulate_interval(const Plan& plan, uint64_t number, job::Simulator& simulator,
                                 tables::BranchHistory history, const std::function<void()>& poll) {
  constexpr uint64_t between_polls = 20'000;
  InstructionCount reached = plan.start_of(number);
  // It adds to the report, and returns what this stretch has counted.
  const auto simulate_to = [&](InstructionCount end, IntervalReport& report) {
    machine::Counters counters;
    for (; reached < end && !simulator.core->has_finished(); poll())
      reached = simulator.advance(reached, std::min(end, reached + between_polls), counters, report.profile);
    report.counters += counters;
    return IntervalReport::Seam{counters["instructions"], counters["cycles"]};
  };

  const job::Interval span = plan.span_of(number);
  const bool is_last = span.end == plan.measured.back().end;
  simulator.core->start(history);
  IntervalReport report{number};
  if (number != plan.first()) {
    IntervalReport uncounted;
    simulate_to(span.begin - plan.division.seam, uncounted);
    report.seam_before = simulate_to(span.begin, uncounted);
  }
  if (!is_last) simulate_to(span.end - plan.division.seam, report);
  // The last goes on as an undivided run would: to the fault that kills the guest, or through the last commit.
  report.seam_after = simulate_to(is_last ? span.end + 1 : span.end, report);
  report.simulated = span.end - plan.start_of(number);
  report.profile.dumps = {};
  return report;
}

}  // namespace tdsim::run::approximate
