// Counts the cycles of a region of code. A visit lasts from the commit of the instruction before it to that of its
// own last one, so the visits and what lies between them add up to the run.
#pragma once

#include <algorithm>
#include <span>

#include "tdsim/machine/counters.hpp"
#include "tdsim/support/units.hpp"

namespace tdsim::core {

/// All that it holds follows from the count of commits and the time of the last, so it is no part of a pipeline.
class RegionClock {
 public:
  explicit RegionClock(std::span<const InstructionCount> edges) : edges_(edges) {}

  void start(InstructionCount committed, Cycle last_commit) {
    passed_ = static_cast<size_t>(std::ranges::upper_bound(edges_, committed) - edges_.begin());
    since_ = last_commit;
    aim();
  }

  [[gnu::always_inline]] void commit(InstructionCount committed, Cycle now, machine::Counters& counters) {
    if (committed >= next_edge_) [[unlikely]]
      cross(committed, now, counters);
  }

  void settle(Cycle last_commit, machine::Counters& counters) {
    if (passed_ % 2 != 0) counters["region.cycles"] += last_commit - since_;
    since_ = last_commit;
  }

 private:
  [[gnu::noinline]] void cross(InstructionCount committed, Cycle now, machine::Counters& counters) {
    settle(now, counters);
    while (passed_ < edges_.size() && edges_[passed_] <= committed) ++passed_;
    aim();
  }

  void aim() { next_edge_ = passed_ < edges_.size() ? edges_[passed_] : InstructionCount::never(); }

  InstructionCount next_edge_ = InstructionCount::never();
  std::span<const InstructionCount> edges_;
  size_t passed_ = 0;
  Cycle since_;
};

}  // namespace tdsim::core
