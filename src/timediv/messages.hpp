// All that ranks say to each other.
#pragma once

#include <cstdint>
#include <string>
#include <variant>

#include "state.hpp"
#include "tdsim/cluster/network.hpp"
#include "tdsim/timediv/job.hpp"
#include "tdsim/timediv/policy.hpp"

namespace tdsim::timediv {

inline constexpr cluster::Rank coordinator_rank = 0;
inline constexpr cluster::Rank pathfinder_rank = 1;

// From the coordinator to a worker.

/// The part of the job that a worker needs.
struct Briefing {
  guest::Command command;
  std::string machine;  ///< In TOML.
  InstructionCount begin;
  InstructionCount limit;
  Method method;
};

enum class Task : uint8_t {
  simulate,
  prepare,  ///< For the pathfinder: make a guess, for another rank to simulate from.
};

struct Assignment {
  Interval interval;
  Task task = Task::simulate;
};

/// The tables where the overlap before a boundary begins. The coordinator has it from the pathfinder.
struct Guess {
  InstructionCount boundary;
  StateChange tables;
};

/// Names the rank that simulates on from a boundary.
struct Successor {
  InstructionCount boundary;
  cluster::Rank rank = 0;
};

/// The next bytes of the journal.
struct JournalBytes {
  std::string bytes;
};

struct Stop {};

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

struct Verified {
  Interval interval;
  machine::Counters counters;
  bool finishes_run = false;
  Rework rework;
};

struct Failure {
  std::string message;
};

/// A worker's last message.
struct Farewell {
  RankTimes times;
};

using Message = std::variant<Briefing, Assignment, Guess, Successor, JournalBytes, Stop, Handoff, WorkRequest,
                             JournalCredit, Verified, Failure, Farewell>;

struct Letter {
  cluster::Rank from = 0;
  Message message;
};

}  // namespace tdsim::timediv
