// Which ranks run logically, to make the guesses that the others start from.
//
// One is enough for a score of ranks, and has time left to simulate. Beyond that, one warms the predictors and the rest
// the caches, taking the run in legs by turns. Caches forget, so a leg needs only a run-up. Predictors need not: a
// counter that is one off can stay so for ever, and spoil every segment.
#pragma once

#include <cstdint>
#include <vector>

#include "messages.hpp"

namespace tdsim::timediv {

class Pathfinders {
 public:
  static constexpr cluster::Rank first = 1;

  Pathfinders(const Job& job, int ranks);

  int count() const { return count_; }
  bool includes(cluster::Rank rank) const { return rank >= first && rank < first + count_; }
  /// How far ahead of the others' needs they must be told of intervals, if all of them are to work at once.
  uint64_t lead() const;

  struct Task {
    cluster::Rank rank;
    Assignment assignment;
  };
  /// Who makes the guesses for an interval. Call it for each in order.
  std::vector<Task> tasks_for(const Interval& interval);

 private:
  const Job& job_;
  int count_;
  uint64_t leg_length_;
  int turn_ = 0;
  InstructionCount leg_begins_;
};

}  // namespace tdsim::timediv
