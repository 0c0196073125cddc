#include "whole_run.hpp"

#include <algorithm>

namespace tdsim::policy {
namespace {

/// A record takes up to about 12 bytes an instruction. A rank's budget must hold two, and a lone pathfinder's four.
uint64_t longest_for(uint64_t ranks) { return std::clamp<uint64_t>(100'000 * ranks, 3'000'000, 5'000'000); }

/// Each interval costs a few repairs, and a link in the chain, which must get round all ranks in the time of one.
uint64_t shortest_for(uint64_t ranks) { return std::clamp<uint64_t>(30'000 * ranks, 250'000, longest_for(ranks)); }

/// Intervals grow from the start no faster than the guesses for them can be made. Towards the end each is half of a
/// fair share of what is left, so the ranks finish together even though no one knows how long any will take.
uint64_t choose_length(const timediv::Outlook& outlook, InstructionCount begin) {
  const auto ranks = static_cast<uint64_t>(outlook.ranks);
  uint64_t length = 500'000 + (begin - outlook.begin) / (2 * ranks);
  if (outlook.horizon_is_final) length = std::min(length, (outlook.horizon - begin) / (2 * ranks));
  length = std::clamp(length, shortest_for(ranks), longest_for(ranks));
  if (outlook.grain > longest_for(ranks)) return length;
  const uint64_t end =
      std::max((begin.value() + length + outlook.grain / 2) / outlook.grain, begin.value() / outlook.grain + 1);
  return end * outlook.grain - begin.value();
}

}  // namespace

std::optional<timediv::Interval> WholeRun::next_interval(const timediv::Outlook& outlook) {
  const InstructionCount begin = std::max(next_, outlook.begin);
  const InstructionCount last = outlook.horizon_is_final ? outlook.horizon : InstructionCount::never();
  if (begin >= last) return std::nullopt;
  const InstructionCount end = begin + std::min(fixed_length_.value_or(choose_length(outlook, begin)), last - begin);
  if (outlook.may_pause && !outlook.horizon_is_final && end >= outlook.horizon) return std::nullopt;
  next_ = end;
  return timediv::Interval{begin, next_};
}

}  // namespace tdsim::policy
