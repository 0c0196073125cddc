// Where the boundaries between intervals fall. They change only how long an exact run takes, never its result.
#pragma once

#include <algorithm>
#include <optional>

#include "tdsim/job/interval.hpp"
#include "tdsim/job/params.hpp"
#include "tdsim/machine/counters.hpp"

namespace tdsim::timediv {

using job::Interval;

/// What rank 0 knows when another interval is needed.
struct SchedulingState {
  int ranks = 1;
  /// Where the part to divide begins.
  InstructionCount begin;
  /// The functional pass has come this far.
  InstructionCount known_length;
  /// Whether the run is over before `known_length`, so that an interval that ends there is the last.
  bool length_is_final = false;
  /// Guesses are best at multiples of this, where the machine clears what only the detailed mode could teach it.
  uint64_t alignment = 1;
  /// Whether the run may pause at `known_length`, for a reading of the guest's clock. No interval may then reach a
  /// length that is not final. After a pause, `begin` moves on, and the next interval must start there.
  bool may_pause = false;
  /// What a rank may keep for the intervals that are not yet verified, and what records have lately taken.
  uint64_t history_budget = uint64_t{160} << 20;
  double record_bytes_per_instruction = 12;

  static SchedulingState initial(const job::Params& params, int ranks);
  /// A rank that runs out of memory holds up all others, so a rise counts at once, and a fall only slowly.
  void learn_record_size(double bytes_per_instruction) {
    record_bytes_per_instruction = std::max(bytes_per_instruction, 0.9 * record_bytes_per_instruction);
  }
};

/// Cuts a run into intervals, on rank 0.
class IntervalChooser {
 public:
  IntervalChooser() = default;
  IntervalChooser(const IntervalChooser&) = delete;
  IntervalChooser& operator=(const IntervalChooser&) = delete;
  virtual ~IntervalChooser() = default;

  /// Each interval begins where the last one ended, and may reach past the end of the run. Empty if none is left.
  virtual std::optional<Interval> next(const SchedulingState& state) = 0;
  /// Is told the exact counters of each stretch, in order, as a divided run verifies them. A run that may pause does
  /// not call it.
  virtual void on_verified(const Interval& /*stretch*/, const machine::Counters& /*counters*/) {}
};

/// Makes intervals of one length, or by default lengths that keep all ranks busy from the start to the end.
class DefaultIntervals final : public IntervalChooser {
 public:
  explicit DefaultIntervals(std::optional<uint64_t> fixed_length = std::nullopt) : fixed_length_(fixed_length) {}

  std::optional<Interval> next(const SchedulingState& state) override;

 private:
  std::optional<uint64_t> fixed_length_;
  InstructionCount next_;
};

}  // namespace tdsim::timediv
