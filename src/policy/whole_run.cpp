#include "whole_run.hpp"

#include <algorithm>

namespace tdsim::policy {
namespace {

/// A record takes up to about 12 bytes an instruction, and a rank's budget must hold the three or four that the
/// pathfinder may have waiting.
constexpr uint64_t longest = 3'000'000;
/// Each interval costs a few repairs and a link in the chain, which shorter ones would not earn back.
constexpr uint64_t shortest = 250'000;
/// While little is known of the run's length.
constexpr uint64_t first_guess = 2'000'000;

/// Half of a fair share of what is known to be left. So intervals shrink towards the end, and the ranks finish
/// together even though no one knows how long any interval will take.
uint64_t choose_length(const timediv::Outlook& outlook, InstructionCount begin) {
  const uint64_t left = std::max(outlook.horizon, begin) - begin;
  return std::clamp(left / (2 * static_cast<uint64_t>(outlook.ranks)),
                    outlook.horizon_is_final ? shortest : first_guess, longest);
}

}  // namespace

std::optional<timediv::Interval> WholeRun::next_interval(const timediv::Outlook& outlook) {
  const InstructionCount begin = std::max(next_, outlook.begin);
  const InstructionCount last = outlook.horizon_is_final ? outlook.horizon : InstructionCount::never();
  if (begin >= last) return std::nullopt;
  next_ = begin + std::min(fixed_length_.value_or(choose_length(outlook, begin)), last - begin);
  return timediv::Interval{begin, next_};
}

}  // namespace tdsim::policy
