// An interval that was simulated from a guess, with all that it takes to turn it into what a better start would have
// given.
//
// The invariant: each segment, simulated from its own pipeline and tables, gives its recorded counters and history
// and the next segment's pipeline and tables. So once the first state is the true one, everything is.
//
// The exception is a segment whose repair has been *deferred*. The tables have been carried through it with the core's
// old requests, which makes a good guess and no more. A pass that defers nothing repairs all such segments.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "tdsim/cluster/usage.hpp"
#include "tdsim/job/interval.hpp"
#include "tdsim/job/simulator.hpp"
#include "tdsim/timediv/rewinder.hpp"
#include "tdsim/timediv/table_record.hpp"

namespace tdsim::timediv {

/// What verification and repair work with.
struct RepairContext {
  /// A spare, so that the rank's main simulator can be in the middle of a later interval.
  job::Simulator& simulator;
  Rewinder& rewinder;
  cluster::TimeAccount& time;
  /// Called after each segment that is simulated again, so that rank 0 goes on answering the other ranks.
  std::function<void()> poll;
  /// Whether to defer a repair. Once true, it stays so for the pass.
  std::function<bool()> defers = [] { return false; };
};

class RecordedInterval {
 public:
  /// The simulator must be at the cut of `interval.begin`.
  RecordedInterval(job::Interval interval, job::Simulator& simulator, uint64_t segment_length);
  RecordedInterval(job::Interval interval, job::Simulator& simulator)
      : RecordedInterval(interval, simulator, simulator.params.options.segment) {}
  RecordedInterval(const RecordedInterval&) = delete;
  RecordedInterval& operator=(const RecordedInterval&) = delete;
  ~RecordedInterval() = default;

  // Recording.

  void simulate_segment(job::Simulator& simulator);
  /// Where the segments that have been recorded end.
  InstructionCount reached() const { return boundaries_.back(); }
  /// Ends the recording. `end` may be earlier than planned. Segments past the end of the run may have been left out.
  void close(InstructionCount end, job::Simulator& simulator);

  /// Plug-ins are searched for hidden state when they are loaded. This second check, with the run's own requests, is
  /// for any that shows only in some machines or programs. Throws Error.
  void check_for_hidden_state(job::Simulator& spare) const;

  // A pass, which carries a new starting state through the segments in order and so restores the invariant.

  /// Tells whether the start has the same pipeline as before. If not, the first segment is wrong.
  bool begin_pass(const core::State& start, job::Simulator& spare);
  /// Replays the access history from a segment on. Returns the first segment in which the core now gets
  /// another response from some table, or from the uncore. Returns `segments()` if there is none, or if
  /// all are deferred.
  size_t first_wrong_segment(size_t from, const RepairContext& context);
  enum class Until : bool { in_step, end };
  /// Simulates again from a segment on: to the end, or only until the pipeline equals the recorded one at a cut.
  /// Returns the first segment that it has left alone.
  size_t simulate_again(size_t from, Until until, const RepairContext& context);

  const job::Interval& interval() const { return interval_; }
  size_t segments() const { return counters_.size(); }
  bool has_deferred_repairs() const {
    return std::ranges::any_of(deferred_, [](Deferred one) { return one != Deferred::no; });
  }
  core::State end_state() const;
  bool finishes_run() const { return cuts_.back().finished; }
  machine::Counters counters() const;
  core::RunProfile profile() const;
  const job::RepairStats& repair_stats() const { return repair_stats_; }
  size_t footprint() const;

 private:
  /// What gave the wrong answer in a segment whose repair is deferred.
  enum class Deferred : uint8_t { no, uncore, table };

  TableRecord& uncore_table(size_t table) { return static_cast<TableRecord&>(*tables_[table]); }
  /// Simulates the segment that ends at `end`, and records the access histories that are needed.
  machine::Counters run_recorded(job::Simulator& simulator, InstructionCount end) const;
  bool crosses_edge(size_t segment) const;
  bool passes(size_t segment, bool defers, job::Simulator& spare);
  bool replay_uncore(size_t segment, bool defers, machine::Counters& counters, job::Simulator& spare);
  bool replace_cut(size_t cut, core::Pipeline pipeline);

  job::Interval interval_;
  const job::Params& params_;
  uint64_t segment_length_;
  // These two have an entry before each segment, and one after the last.
  std::vector<InstructionCount> boundaries_;
  std::vector<core::Pipeline> cuts_;
  // These five have an entry for each segment.
  std::vector<Deferred> deferred_;
  std::vector<std::span<uint64_t>> uncore_histories_;  ///< Empty if the uncore cannot be replayed.
  std::vector<machine::Counters> counters_;
  std::vector<core::CycleAttribution> attribution_;
  std::vector<std::vector<core::CountedMarker>> markers_;
  size_t attribution_footprint_ = 0;
  Arena arena_;
  std::vector<std::unique_ptr<RecordedTable>> tables_;
  // The numbers of the tables that only an uncore replay asks, and of all the others.
  std::vector<size_t> uncore_tables_;
  std::vector<size_t> core_tables_;
  /// Whether the pass has changed the uncore's part of the pipeline at the start of the next segment.
  bool has_changed_uncore_ = false;
  job::RepairStats repair_stats_;
};

/// Makes a record follow from a new starting state. These are steps 4 and 5 of the protocol, so it is in worker.cpp.
void verify_and_repair(RecordedInterval& record, const core::State& start, job::Recovery recovery,
                       const RepairContext& context);

}  // namespace tdsim::timediv
