#include "tdsim/timediv/intervals.hpp"

#include <algorithm>

namespace tdsim::timediv {
namespace {

/// A rank's history budget must hold two records, with their undo logs and some room to grow. That of a lone warming
/// rank must hold four, which it needs only among few ranks.
uint64_t max_length_for(const SchedulingState& state) {
  const auto length = std::clamp<uint64_t>(100'000 * static_cast<uint64_t>(state.ranks), 3'000'000, 5'000'000);
  const double records = state.ranks < 6 ? 4.4 : 3;
  const double affordable =
      static_cast<double>(state.history_budget) / (records * std::max(state.record_bytes_per_instruction, 1.0));
  return std::clamp<uint64_t>(static_cast<uint64_t>(affordable), 100'000, length);
}

/// Each interval costs a few repairs and one link in the chain of verification. That chain must get round all ranks in
/// the time that one interval takes, so more ranks need longer intervals.
uint64_t min_length_for(const SchedulingState& state) {
  return std::clamp<uint64_t>(30'000 * static_cast<uint64_t>(state.ranks),
                              std::min<uint64_t>(250'000, max_length_for(state)), max_length_for(state));
}

/// Intervals grow from the start no faster than the guesses for them can be made. Towards the end each is half of a
/// fair share of what is left, so the ranks finish together even though no one knows how long any interval will take.
uint64_t choose_length(const SchedulingState& state, InstructionCount begin) {
  const auto ranks = static_cast<uint64_t>(state.ranks);
  uint64_t length = 500'000 + (begin - state.begin) / (2 * ranks);
  if (state.length_is_final) length = std::min(length, (state.known_length - begin) / (2 * ranks));
  length = std::clamp(length, min_length_for(state), max_length_for(state));

  const uint64_t step = state.alignment;
  if (step > max_length_for(state)) return length;
  const uint64_t steps = std::max((begin.value() + length + step / 2) / step, begin.value() / step + 1);
  return steps * step - begin.value();
}

}  // namespace

/// Store sets learn from replays, which logical simulation cannot see. But they are cleared at fixed counts.
SchedulingState SchedulingState::initial(const job::Params& params, int ranks) {
  const machine::StoreSets& sets = params.machine.store_sets;
  const bool has_large_records = params.machine.dram.exists() && params.machine.window() > 128;
  return {.ranks = ranks,
          .begin = params.begin,
          .known_length = params.begin,
          .alignment = sets.entries != 0 ? sets.period : 1,
          .history_budget = params.options.history_budget,
          .record_bytes_per_instruction = has_large_records ? 28.0 : 12.0};
}

std::optional<Interval> DefaultIntervals::next(const SchedulingState& state) {
  const InstructionCount begin = std::max(next_, state.begin);
  const InstructionCount last = state.length_is_final ? state.known_length : InstructionCount::never();
  if (begin >= last) return std::nullopt;
  const InstructionCount end = begin + std::min(fixed_length_.value_or(choose_length(state, begin)), last - begin);
  if (state.may_pause && !state.length_is_final && end >= state.known_length) return std::nullopt;
  next_ = end;
  return Interval{begin, end};
}

}  // namespace tdsim::timediv
