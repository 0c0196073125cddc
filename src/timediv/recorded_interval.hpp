// An interval that was simulated from a guess, with all it takes to make it what a better start would have given.
//
// The invariant: each segment, simulated from its own pipeline and tables, gives its recorded counters and history
// and the next segment's pipeline and tables. So once the first state is the true one, everything is.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "simulator.hpp"
#include "table_record.hpp"
#include "tdsim/timediv/policy.hpp"
#include "tdsim/timediv/state.hpp"
#include "timeline.hpp"
#include "timesheet.hpp"

namespace tdsim::timediv {

/// What checking and repairing work with. The simulator is a spare, so that the main one can be anywhere.
struct Workshop {
  Simulator& simulator;
  Timeline& timeline;
  Timesheet& timesheet;
  /// Called between the segments that are simulated again, so that rank 0 goes on answering.
  std::function<void()> pause;
};

class RecordedInterval {
 public:
  /// The simulator must be at the cut of `interval.begin`.
  RecordedInterval(Interval interval, const Job& job, Simulator& simulator);
  RecordedInterval(const RecordedInterval&) = delete;
  RecordedInterval& operator=(const RecordedInterval&) = delete;
  ~RecordedInterval() = default;

  /// Where the recorded segments end.
  InstructionCount reached() const { return boundaries_.back(); }
  void simulate_segment(Simulator& simulator);
  /// Ends the recording. `end` may be earlier than planned; past the end of the run, segments may be left out.
  void close(InstructionCount end, Simulator& simulator);

  /// Makes the record follow from another starting state, simulating again as the recovery says.
  void restart_from(const State& start, Recovery recovery, const Workshop& workshop);

  const Interval& interval() const { return interval_; }
  State end_state() const;
  bool finishes_run() const { return cuts_.back().finished; }
  machine::Counters counters() const;
  Chronicle chronicle() const;
  const Rework& rework() const { return rework_; }
  size_t footprint() const;

 private:
  void begin_pass(const State& start, Simulator& simulator);
  bool crosses_edge(size_t segment) const;
  size_t first_wrong_segment(size_t from);
  size_t simulate_again(size_t from, bool until_in_step, const Workshop& workshop);

  Interval interval_;
  const Job& job_;
  const core::Gaps& gaps_;
  std::vector<InstructionCount> boundaries_;  ///< Of the cuts.
  std::vector<core::Pipeline> cuts_;          ///< Before each segment, and after the last.
  std::vector<machine::Counters> counters_;   ///< Of each segment.
  std::vector<core::Stays> stays_;
  std::vector<std::vector<core::CountedMarker>> markers_;
  size_t stays_footprint_ = 0;
  Arena arena_;
  std::vector<TableRecord> tables_;
  Rework rework_;
};

}  // namespace tdsim::timediv
