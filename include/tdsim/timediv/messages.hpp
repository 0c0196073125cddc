// The messages of the time-division protocol. docs/architecture.md draws those of one interval in order.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "tdsim/cluster/hosts.hpp"
#include "tdsim/core/run_profile.hpp"
#include "tdsim/core/state.hpp"
#include "tdsim/job/repair_stats.hpp"
#include "tdsim/timediv/intervals.hpp"

namespace tdsim::timediv {

/// What a worker starts with, besides the params.
struct WorkerStart {
  /// The true state at `begin`, if the run goes on from an earlier part. Otherwise the warming ranks make it.
  std::optional<core::StateDelta> state;
  /// Under --clock cycles: where timing began, and the readings of the guest's clock since then.
  InstructionCount timed_after = InstructionCount::never();
  std::string readings;
  cluster::Hosts hosts;

  void serialize(auto& archive, unsigned /*version*/) { archive& state& timed_after& readings& hosts; }
};

// From the coordinator to a worker.

/// Asks a rank to simulate an interval, or to make a guess for the rank that does.
struct Assignment {
  static constexpr std::string_view name = "assignment";
  Interval interval;
  bool simulates = true;
  /// The tables that the rank warms on its way to the interval. If there are none, it will be sent guesses.
  tables::TableGroups warms;
  /// The rank runs functionally up to here, and warms from here on.
  InstructionCount warms_from;
  /// Whether the coordinator wants the verified state at the end of the interval, to save it.
  bool reports_state = false;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& interval& simulates& warms.memory& warms.branches& warms_from& reports_state;
  }
};

/// Some of the tables, as a warming rank had them where the overlap before a boundary begins. If that rank had just
/// simulated past there in detail, the state has its pipeline too.
struct Guess {
  static constexpr std::string_view name = "guess";
  InstructionCount boundary;
  tables::TableGroups groups;
  core::StateDelta state;
  tables::BranchHistory history = 0;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& boundary& groups.memory& groups.branches& state& history;
  }
};

/// Names the rank that simulates on from a boundary.
struct Successor {
  static constexpr std::string_view name = "successor";
  /// Where the run pauses no rank goes on, and rank 0 takes the state from the report.
  static constexpr cluster::Rank none = -1;

  InstructionCount boundary;
  cluster::Rank rank = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& boundary& rank; }
};

/// The readings of the guest's clock that rank 0 took during a pause.
struct ClockReadings {
  static constexpr std::string_view name = "clock readings";
  std::string bytes;

  void serialize(auto& archive, unsigned /*version*/) { archive& bytes; }
};

/// The whole run is verified, so the worker is to return.
struct Finish {
  static constexpr std::string_view name = "finish";
};

/// The run is interrupted. A worker that has verified this boundary, or a later one, is to send its LatestState.
struct Abort {
  static constexpr std::string_view name = "abort";
  InstructionCount verified_to;

  void serialize(auto& archive, unsigned /*version*/) { archive& verified_to; }
};

// From a worker to its successor.

/// The sender's best knowledge of the state at a boundary, as a difference from its last handoff for that boundary.
struct Handoff {
  static constexpr std::string_view name = "handoff";
  InstructionCount boundary;
  /// A verified state is the true one, and no other follows it.
  bool verified = false;
  core::StateDelta change;

  void serialize(auto& archive, unsigned /*version*/) { archive& boundary& verified& change; }
};

// From a worker to the coordinator.

struct WorkRequest {
  static constexpr std::string_view name = "work request";
};

/// It is sent early in each record, so that rank 0 can fit the next intervals to the history budget.
struct RecordSize {
  static constexpr std::string_view name = "record size";
  double bytes_per_instruction = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& bytes_per_instruction; }
};

/// A warming rank's guess. It goes by way of the coordinator, since the interval may have no owner yet.
struct GuessReport {
  static constexpr std::string_view name = "guess report";
  Guess guess;

  void serialize(auto& archive, unsigned /*version*/) { archive& guess; }
};

/// The exact result of a stretch. An interval is reported in one stretch or several.
struct Verified {
  static constexpr std::string_view name = "verified";
  Interval stretch;
  bool begins_interval = true;
  machine::Counters counters;
  bool finishes_run = false;
  job::RepairStats repair_stats;
  /// The instructions that were simulated again only once the start was verified, while the chain waited.
  uint64_t repaired_on_chain = 0;
  /// The state at the end of the stretch, if the coordinator has a use for it.
  std::optional<core::StateDelta> end_state;
  core::RunProfile profile;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& stretch& begins_interval& counters& finishes_run& repair_stats& repaired_on_chain& end_state& profile;
  }
};

/// The answer to Abort: the latest verified state that a worker has, so that the run can be resumed from there.
struct LatestState {
  static constexpr std::string_view name = "latest state";
  InstructionCount boundary;
  core::StateDelta state;

  void serialize(auto& archive, unsigned /*version*/) { archive& boundary& state; }
};

}  // namespace tdsim::timediv
