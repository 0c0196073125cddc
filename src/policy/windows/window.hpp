// A window is a stretch that is simulated in detail. It starts from the timeline, a run in the fast gears, and never
// feeds back into it. So what it reads does not depend on which rank has it, or on what else that rank has.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "tdsim/timediv/sampler.hpp"

namespace tdsim::policy {

using timediv::Interval;

/// Threads on a chip do not keep to the timeline's count of instructions. But they come to the same places.
struct Visits {
  std::vector<Address> places;
  uint64_t thread = 0;  ///< Its tp register.
  /// The window begins with the last of so many after its launch, and ends with the next.
  uint64_t before = 0;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& places& thread& before;
  }
};

struct Window {
  Interval span;
  /// Where the detailed gear begins, to warm up.
  InstructionCount launch;
  bool is_on_chip = false;
  std::optional<Visits> visits;

  /// The edges of the pieces that it is read in, both ends included.
  std::vector<InstructionCount> edges() const;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& span& launch& is_on_chip& visits;
  }
};

struct Reading {
  /// For each piece. They are empty if the window came to nothing.
  std::vector<machine::Counters> detailed;
  std::vector<machine::Counters> logical;
  std::vector<std::vector<uint64_t>> in_blocks;  ///< The instructions of each that the order names.
  uint64_t simulated = 0;                        ///< Instructions, warm-up included.

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& detailed& logical& in_blocks& simulated;
  }
};

/// The timeline at some position.
struct TimelineState {
  InstructionCount position;
  timediv::StateChange tables;
  tables::BranchHistory history = 0;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& position& tables& history;
  }
};

struct WindowOrder {
  /// The timeline is logical in these, and functional elsewhere.
  std::vector<Interval> warmed;
  std::vector<Address> blocks;  ///< By their last instructions.
  /// The findings are reported in parts, which end here. No window has one of these within it.
  std::vector<InstructionCount> part_ends;
  /// If so, the timeline adds up what the logical gear counts in these parts, in cells of so many instructions.
  std::vector<Interval> profiled;
  uint64_t cell = 0;

  std::vector<Window> windows;
  /// Where an earlier run had come to.
  std::optional<TimelineState> start;
  bool reports_state = false;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& warmed& blocks& part_ends& profiled& cell& windows& start& reports_state;
  }
};

/// Of one part.
struct WindowFindings {
  std::vector<std::pair<InstructionCount, Reading>> readings;  ///< By where their spans begin.
  machine::Counters totals;
  std::vector<float> serial_cpis;  ///< Of each cell that has ended.
  std::optional<TimelineState> state;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& readings& totals& serial_cpis& state;
  }
};

/// What the logical gear counts in all the measured parts.
struct Totals {
  machine::Counters counters;
  std::vector<Address> blocks;
  std::vector<uint64_t> in_blocks;
};

/// The process is at its launch. It is left spread, and the tables changed.
Reading read_on_chip(timediv::Replay& replay, tables::Tables& tables, const Window& window);

}  // namespace tdsim::policy
