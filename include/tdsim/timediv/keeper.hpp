// How a run's progress leaves the engine, and comes back in a later one.
#pragma once

#include <atomic>
#include <map>
#include <string>

#include "tdsim/machine/counters.hpp"
#include "tdsim/timediv/chronicle.hpp"
#include "tdsim/timediv/rework.hpp"
#include "tdsim/timediv/state.hpp"

namespace tdsim::timediv {

/// A verified boundary. With the guest's input, it is all that a run needs to go on from there on any number of ranks.
struct Milestone {
  InstructionCount boundary;
  /// Of all that was measured before it.
  machine::Counters counters;
  Rework rework;
  /// From nothing.
  StateChange state;
  /// On several cores no fast gear can find the guest again, so this holds it too, and each core's tables.
  std::string chip;
  Chronicle chronicle;
  /// If the guest's clock follows cycles: its readings so far, and what is counted besides.
  std::string clock;
};

/// What a sampling policy has found so far, by name.
using Notes = std::map<std::string, std::string>;

/// Lives on rank 0. This one keeps nothing.
class Keeper {
 public:
  Keeper() = default;
  Keeper(const Keeper&) = delete;
  Keeper& operator=(const Keeper&) = delete;
  virtual ~Keeper() = default;

  /// Called often once the program is loaded, and never while the guest is in a call to its host.
  virtual void tend() {}
  virtual bool wants_milestone() const { return false; }
  virtual void keep(const Milestone& /*milestone*/) {}
  virtual void keep_notes(const Notes& /*notes*/) {}
};

/// Set on any rank, as by a signal, it stops the run. The keeper is first given the latest milestone.
using Interruption = std::atomic<bool>;

/// What rank 0 then throws.
struct Interrupted {};

}  // namespace tdsim::timediv
