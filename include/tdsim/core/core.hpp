// The detailed gear: an out-of-order core, cycle by cycle, wrong path included.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "tdsim/core/gaps.hpp"
#include "tdsim/core/lifetime.hpp"
#include "tdsim/core/pipeline.hpp"
#include "tdsim/core/stays.hpp"
#include "tdsim/guest/process.hpp"
#include "tdsim/machine/counters.hpp"
#include "tdsim/tables/ports.hpp"

namespace tdsim::core {

/// One of gem5's markers, and what had been counted when the guest passed it.
struct CountedMarker {
  guest::Marker marker{};
  machine::Counters counters;

  bool operator==(const CountedMarker&) const = default;
  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& marker& counters;
  }
};

struct Options {
  /// The run finishes when this many instructions have been executed, if the guest has not ended by then.
  InstructionCount limit = InstructionCount::never();
  Gaps gaps;
  /// Where each visit that `region.cycles` counts begins and ends. They must outlive the core.
  std::span<const InstructionCount> region_edges;
  bool keeps_stays = false;
  /// Is told of each instruction as it leaves the pipeline. The core is then slower, and cannot be restored.
  std::function<void(const Lifetime&)> take_lifetime;
  /// The watchdog lets the core fall idle so many times in a row without a commit. No sound core comes near it.
  uint64_t patience = 10'000'000;
  /// Steps through the cycles in which nothing can happen, to check the skipping of them.
  bool steps_idle_cycles = false;
  /// Uses the code that serves every machine, to check that of the smaller and plainer ones.
  bool uses_largest_build = false;
  /// Is told of each marker that the guest passes, and what the segment has counted by then.
  std::function<void(guest::Marker, const machine::Counters&)> on_marker;
  /// Whether a segment also ends with the cycle of a marker. That is no cut, so the pipeline must not be saved there.
  bool stops_after_markers = false;
};

class Core {
 public:
  Core() = default;
  Core(const Core&) = delete;
  Core& operator=(const Core&) = delete;
  virtual ~Core() = default;

  /// Empties the pipeline, to begin wherever the process now is.
  virtual void start(tables::BranchHistory history) = 0;
  /// Commits all that has been executed and takes back what is only predicted, so that the logical gear can go on.
  virtual tables::BranchHistory stop() = 0;
  /// The process must be at the pipeline's position.
  virtual void restore(const Pipeline& pipeline) = 0;
  virtual Pipeline save() = 0;

  /// Simulates a segment and returns what it counted. The segment ends at the cut of `boundary`: the end of the first
  /// cycle by which so many instructions have been executed and the core is on the correct path. That may be at once.
  /// A core that has executed its last instruction goes on until it has finished.
  ///
  /// Cuts change nothing: any series of segments adds up to the same run.
  virtual machine::Counters run_until(InstructionCount boundary, bool record_history) = 0;
  virtual bool has_finished() const = 0;
  /// In place of the limit that it was made with.
  virtual void set_limit(InstructionCount limit) = 0;

  /// The guest's cycle, for a clock that follows cycles. Set it after `start` or `restore`.
  virtual Cycle guest_cycle() const = 0;
  virtual void set_guest_cycle(Cycle cycle) = 0;

  /// Of the latest segment, if the options ask for them.
  virtual const Stays& stays() const = 0;
  /// They hold the access history of the latest segment.
  virtual tables::Ports& ports() = 0;
};

std::unique_ptr<Core> make_core(const machine::Machine& machine, guest::Process& process, tables::Tables& tables,
                                const Options& options = {});

}  // namespace tdsim::core
