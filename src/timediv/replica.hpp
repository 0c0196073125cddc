// A copy of the guest, with the simulators that record, verify and repair its intervals.
#pragma once

#include "tdsim/approach/guest.hpp"
#include "tdsim/job/interval.hpp"
#include "tdsim/job/simulator.hpp"
#include "tdsim/logical/emulator.hpp"
#include "tdsim/timediv/rewinder.hpp"

namespace tdsim::timediv {

class Replica {
 public:
  explicit Replica(const approach::GuestSource& source, guest::Sharing sharing = {});

  InstructionCount position() const { return guest.position(); }
  /// Starts the main core with an empty pipeline, which only at the beginning of a run is the truth.
  void start_core(tables::BranchHistory history, const job::Interval& interval);
  /// Gives the main simulator a whole state, and takes the guest forward to it.
  void restore(const core::State& state);
  void restore_pipeline(const core::Pipeline& pipeline);
  /// Keeps only what a rewind to this position, or to a later one, needs.
  void forget_before(InstructionCount position);
  /// The bytes that it keeps so that it can be rewound.
  size_t footprint() const { return rewinder.footprint() + guest.journal_footprint(); }

  approach::Guest guest;
  logical::Emulator emulator;
  Rewinder rewinder;
  /// Simulates the intervals.
  job::Simulator main;
  /// Verifies and repairs them.
  job::Simulator spare;
};

}  // namespace tdsim::timediv
