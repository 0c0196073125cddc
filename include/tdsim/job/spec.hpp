// What to simulate. With the guest's input, it decides the result.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "tdsim/core/non_roi_ranges.hpp"
#include "tdsim/core/state.hpp"
#include "tdsim/guest/process.hpp"
#include "tdsim/logical/visits.hpp"
#include "tdsim/machine/machine.hpp"

namespace tdsim::job {

/// What the guest's clocks count.
enum class GuestClock : uint8_t {
  instructions,
  /// Cycles are known only if every instruction is simulated in detail. Any other run gets `cycles_on_chip` instead.
  cycles,
  /// Instructions, except while the threads run on a chip of several cores. Samples on a chip have this clock, and so
  /// do runs that were stored in format 1.
  cycles_on_chip,
};

/// The checkpoint that a run starts from. The default is the program's start, with cold tables.
struct StartCheckpoint {
  std::string name;
  InstructionCount position;
  /// Stored as a difference from empty tables.
  core::StateDelta tables;
  tables::BranchHistory history = 0;

  /// Gives cold tables the checkpoint's contents, and returns its branch history.
  tables::BranchHistory restore(tables::Tables& destination) const {
    if (!tables.tables.empty()) tables.whole().copy_tables_to(destination);
    return history;
  }

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& name& position& tables& history;
  }
};

/// A region of code whose visits are also counted by themselves: --region.
struct CountedRegion {
  std::string name;
  logical::CodeRegion code;
  std::string variant;  ///< The file whose code replaces the region's, if any does.
};

/// A plain value, with no callbacks and no state of the engine's. Nothing that runs it changes it.
struct Spec {
  guest::Command command;
  machine::Machine machine;
  StartCheckpoint start;

  /// Whether to measure only the regions of interest that the guest marks. `skip` and `max` then count within those.
  bool roi = false;
  /// Instructions that run before measuring begins, and the most that are measured.
  uint64_t skip = 0;
  std::optional<uint64_t> max;
  /// So many of the instructions before the first that is measured run logically, to warm the tables.
  uint64_t warming = 0;
  /// Stretches that are simulated and not counted, for a caller that knows their positions. `roi` finds its own.
  core::NonRoiRanges non_roi;
  std::optional<CountedRegion> region;

  /// By default instructions on one core, and cycles on several.
  std::optional<GuestClock> clock;
  /// Replaces the usual number of instructions after which a chip empties its pipelines. Tests make it small.
  std::optional<uint64_t> between_chip_stops;

  /// The command, with all that the machine decides of the guest.
  guest::Command command_on_machine() const {
    guest::Command fitted = command;
    fitted.cpus = static_cast<guest::Cpu>(machine.core.count);
    fitted.has_zero_page = machine.has_zero_page();
    fitted.isa = machine.instruction_set();
    return fitted;
  }
  GuestClock guest_clock() const {
    return clock.value_or(machine.core.count > 1 ? GuestClock::cycles : GuestClock::instructions);
  }
  // Where measuring begins and must end. With `roi`, only running the guest can tell.
  InstructionCount begin() const { return start.position + skip; }
  InstructionCount limit() const { return max ? begin() + *max : InstructionCount::never(); }
};

}  // namespace tdsim::job
