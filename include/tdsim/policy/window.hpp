// A window is a stretch of a sampled run that is simulated in detail.
//
// It starts from the *baseline*, a replay in the fast modes that keeps the tables warm, and it never feeds back into
// that. So what a window counts does not depend on which rank has it, or on which other windows that rank has.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "tdsim/job/interval.hpp"
#include "tdsim/job/params.hpp"
#include "tdsim/machine/counters.hpp"

namespace tdsim::policy {

using job::Interval;

/// Bounds a window by visits to some addresses. Threads on a chip spin and wait, so they do not keep to the baseline's
/// count of instructions. But they come to the same places in their code.
struct VisitBounds {
  std::vector<Address> places;
  uint64_t thread = 0;  ///< Only the visits of the thread with this tp register count.
  /// The window begins with the last of so many visits after its launch, and ends with the next.
  uint64_t before = 0;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& places& thread& before;
  }
};

struct Window {
  Interval span;
  /// Where detailed simulation begins. What lies between here and the span is the overlap, and is not counted.
  InstructionCount launch;
  /// Whether the guest's threads run on several cores in it.
  bool is_on_chip = false;
  std::optional<VisitBounds> visits;

  /// The window for a span, in a run whose threads begin at `threads_from`. The overlap has a default.
  static Window around(Interval span, const job::Params& params, InstructionCount threads_from,
                       std::optional<uint64_t> overlap = std::nullopt);
  static uint64_t default_overlap(const machine::Machine& machine, bool is_on_chip);

  /// A long window is measured in pieces, which gives a regression more points. These are their edges, with both ends.
  std::vector<InstructionCount> edges() const;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& span& launch& is_on_chip& visits;
  }
};

/// What was counted in each piece of one window.
struct Measurement {
  /// Empty if the guest did not get through the window, as may happen on a chip.
  std::vector<machine::Counters> detailed;
  /// What the baseline counted in the same pieces.
  std::vector<machine::Counters> logical;
  /// For each piece, the instructions in each of the request's basic blocks.
  std::vector<std::vector<uint64_t>> in_blocks;
  /// Instructions simulated in detail, with the overlap.
  uint64_t simulated = 0;

  machine::Counters total() const;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& detailed& logical& in_blocks& simulated;
  }
};

struct WindowRequest {
  /// The baseline is logical in these stretches, and functional elsewhere.
  std::vector<Interval> warmed;
  /// Basic blocks whose instructions are to be counted, by the address of their last.
  std::vector<Address> blocks;
  /// If above 0, the baseline also profiles all the measured parts, in cells of so many instructions.
  uint64_t cell = 0;
  /// No two may have spans that begin at the same position.
  std::vector<Window> windows;
  /// If above 0, the baseline is logical all through the run, and the engine may divide it among ranks between any two
  /// cells of this length. Give the same in each request.
  uint64_t divisible_cell = 0;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& warmed& blocks& cell& windows& divisible_cell;
  }
};

struct WindowResults {
  /// By where their spans begin.
  std::map<InstructionCount, Measurement> measurements;
  // If the request has cells: what the baseline counted in all of them, and the `serial_cpi` of each.
  machine::Counters totals;
  std::vector<float> serial_cpis;
};

/// Says which of so many ranks is to have each of some pieces of work, so that all have about as much.
std::vector<size_t> balance(const std::vector<uint64_t>& lengths, size_t ranks);

}  // namespace tdsim::policy
