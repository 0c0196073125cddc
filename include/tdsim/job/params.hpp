// A job with its counts resolved to positions in the run. It is all that any rank needs to simulate a part of that run.
#pragma once

#include <string>
#include <vector>

#include "tdsim/job/job.hpp"

namespace tdsim::job {

struct Params {
  guest::Command command;
  machine::Machine machine;
  EngineOptions options;
  StartCheckpoint start;

  // The run is functional up to `warming_begin`, logical up to `begin`, and measured up to `limit`.
  InstructionCount warming_begin;
  InstructionCount begin;
  InstructionCount limit = InstructionCount::never();
  /// Where the profile's series begin. It differs from `begin` in a run that was resumed.
  InstructionCount origin;
  core::NonRoiRanges non_roi;
  /// Where each visit to the counted region begins and ends.
  std::vector<InstructionCount> region_edges;

  /// With regions of interest, whose positions are not yet known, this covers the whole run.
  static Params of(const Job& job);
  /// Sets the four positions, with so many instructions of warming.
  void set_measured(InstructionCount first, InstructionCount end, uint64_t warming);
  /// For the rest of a run whose state at the boundary is known.
  Params continued_at(InstructionCount boundary) const;
  /// Where the overlap before a boundary begins.
  InstructionCount launch_for(InstructionCount boundary) const {
    return boundary - std::min(options.overlap, boundary - begin);
  }

  /// The next step of the profile's series. Every run cuts there, however it is divided.
  InstructionCount next_step(InstructionCount position) const { return core::Series::next_step(origin, position); }

  /// On several cores, the guest sees timing from its first thread on, and one rank must simulate all the rest on a
  /// chip. This makes a process seem to end there. If cores differ, the same goes for a thread that leaves core 0.
  void stop_before_chip(guest::Process& process) const {
    if (machine.little.count != 0) process.stop_at_migration();
    if (machine.core.count > 1) process.stop_at_threads(begin);
  }
  bool has_stopped_before_chip(const guest::Process& process) const {
    return machine.core.count > 1 && process.needs_other_cpus() && process.position() < limit;
  }

  std::string encode() const;
  static Params decode(std::string bytes);
};

/// Instructions of logical simulation that are enough to warm a machine's caches from cold. That is 2000 for each line
/// of the last level: at 1 MPKI, it fills that cache twice.
uint64_t warming_length(const machine::Machine& machine);

}  // namespace tdsim::job
