// All that ranks say to each other.
#pragma once

#include <cstdint>
#include <exception>
#include <string>
#include <variant>

#include "quote.hpp"
#include "tdsim/cluster/network.hpp"
#include "tdsim/timediv/job.hpp"
#include "tdsim/timediv/policy.hpp"
#include "tdsim/timediv/state.hpp"

namespace tdsim::timediv {

inline constexpr cluster::Rank coordinator_rank = 0;

// From the coordinator to a worker.

/// The part of the job that a worker needs.
struct Briefing {
  guest::Command command;
  std::string machine;  ///< In TOML.
  InstructionCount begin;
  InstructionCount limit;
  core::Gaps gaps;
  Method method;
  /// At `begin`, if the run is resumed there. Otherwise it has no tables.
  StateChange start;
  Departure departure;
  std::vector<InstructionCount> region_edges;
  InstructionCount origin;
  uint64_t warming_before = 0;
  /// If the guest's clock follows cycles.
  InstructionCount timed_after = InstructionCount::never();
  std::string readings;

  static Briefing on(const Job& job);
  Job job(const Interruption* interruption) const;
};

/// A sampling policy's errand. The worker answers with Findings, and is then free for another, or for a briefing.
struct Commission {
  Briefing briefing;
  uint64_t journal_size = 0;
  std::string order;
};

/// For a farm. The worker answers each order with Findings.
struct Hiring {
  std::string trade;
};
struct OrderPart {
  std::string bytes;
  bool is_last = true;
};

/// To simulate an interval, or to make a guess for the rank that does, or both.
struct Assignment {
  Interval interval;
  bool simulates = true;
  /// The tables that it warms on the way there. If none, it is sent guesses.
  tables::Sides warms;
  /// What comes before this runs functionally.
  InstructionCount warms_from;
  bool reports_state = false;
};

/// The tables where the overlap before a boundary begins. The coordinator has it from a pathfinder. One that has
/// just simulated past that place gives its whole state instead.
struct Guess {
  InstructionCount boundary;
  tables::Sides sides;
  StateChange state;
  tables::BranchHistory history = 0;
};

/// Those that rank 0 has taken of the guest's clock since it last said.
struct ClockReadings {
  std::string bytes;
};

/// Names the rank that simulates on from a boundary.
struct Successor {
  /// Where the run pauses, rank 0 takes the state from the report.
  static constexpr cluster::Rank none = -1;

  InstructionCount boundary;
  cluster::Rank rank = 0;
};

/// The next bytes of the journal, or those of a quote that the worker could not look up.
struct JournalBytes {
  uint64_t offset = 0;
  std::string bytes;
};

/// In place of the next bytes.
struct JournalQuote {
  Quote quote;
};

struct Stop {
  /// A worker that has verified this boundary or a later one is to send the state at its latest.
  InstructionCount wants_state_from = InstructionCount::never();
};

// From a worker to its successor.

/// The best knowledge so far of the state at a boundary. A verified one is the truth, and the last.
struct Handoff {
  InstructionCount boundary;
  bool verified = false;
  StateChange change;
};

// From a worker to the coordinator.

struct WorkRequest {};

/// How much of the journal the worker has read.
struct JournalCredit {
  uint64_t offset = 0;
};

/// Asks for the bytes of a quote.
struct JournalRequest {
  uint64_t offset = 0;
  uint64_t size = 0;
};

/// An interval is reported in one stretch or several.
struct Verified {
  Interval stretch;
  bool begins_interval = true;
  machine::Counters counters;
  bool finishes_run = false;
  Rework rework;
  /// If it was asked for, or the interval goes on, or it finishes the run and several cores may go on from there.
  StateChange last_state;
  Chronicle chronicle;
};

/// The worker's rank has been interrupted.
struct StopRequest {};

struct LatestState {
  InstructionCount boundary;
  StateChange state;
};

struct Failure {
  std::string message;

  static Failure of(const std::exception& error);
};

struct Findings {
  std::string bytes;
  bool is_last = true;
};

/// A worker's last message on a briefing, a commission or a hiring.
struct Farewell {
  RankUsage usage;
};

using Message = std::variant<Briefing, Assignment, Guess, Successor, JournalBytes, JournalQuote, Stop, Handoff,
                             WorkRequest, JournalCredit, JournalRequest, Verified, StopRequest, LatestState, Failure,
                             Farewell, Commission, Findings, Hiring, OrderPart, ClockReadings>;

struct Letter {
  cluster::Rank from = 0;
  Message message;
};

}  // namespace tdsim::timediv
