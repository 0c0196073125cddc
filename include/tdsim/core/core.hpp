// The detailed mode: an out-of-order core, cycle by cycle, wrong path included.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "tdsim/core/cycle_attribution.hpp"
#include "tdsim/core/lifetime.hpp"
#include "tdsim/core/non_roi_ranges.hpp"
#include "tdsim/core/pipeline.hpp"
#include "tdsim/core/uncore_replay.hpp"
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
  NonRoiRanges non_roi;
  /// The positions at which each visit that `region.cycles` counts begins and ends. They must outlive the core.
  std::span<const InstructionCount> region_edges;
  bool attributes_cycles = false;
  /// The core calls this for each instruction as it commits or is squashed. Setting it slows the core, and rules out
  /// `restore`.
  std::function<void(const Lifetime&)> on_trace;
  /// The watchdog throws after this many skips of idle cycles with no commit between them. A correct core never comes
  /// near the default.
  uint64_t watchdog_limit = 10'000'000;
  /// Simulates idle cycles one by one, so that tests can check that skipping them changes nothing.
  bool steps_idle_cycles = false;
  /// Uses the build of the core that serves every machine, so that tests can check the specialized builds against it.
  bool uses_largest_build = false;
  /// The core calls this for each marker that the guest passes, with the segment's counters up to then.
  std::function<void(guest::Marker, const machine::Counters&)> on_marker;
  /// Whether a segment also ends with the cycle of a marker. That is not a cut, so the pipeline must not be saved
  /// there.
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
  /// Call this after `start` for a better guess at a core that has been running. In a loop that fetch limits, it takes
  /// groups as fast as they are predicted, so the target queue stays as full as the longest stall has left it.
  virtual void fill_target_queue() {}
  /// Commits all executed instructions and undoes the predictions for the fetch queue, so that the logical mode can
  /// continue. Returns the branch history for it.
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
  /// Replaces `Options::limit`.
  virtual void set_limit(InstructionCount limit) = 0;

  /// The guest's cycle, for a clock that follows cycles. Set it after `start` or `restore`.
  virtual Cycle guest_cycle() const = 0;
  virtual void set_guest_cycle(Cycle cycle) = 0;

  /// Returns the cycle attribution of the latest segment. It is empty without `Options::attributes_cycles`.
  virtual const CycleAttribution& attribution() const = 0;
  /// The ports hold the access history of the latest segment.
  virtual tables::Ports& ports() = 0;
  /// Null if the machine's uncore is so simple that its tables' responses say no more than the core sees.
  virtual UncoreReplay* uncore() = 0;
};

std::unique_ptr<Core> make_core(const machine::Machine& machine, guest::Process& process, tables::Tables& tables,
                                const Options& options = {});

}  // namespace tdsim::core
