#include "pathfinders.hpp"

#include <algorithm>
#include <array>

namespace tdsim::timediv {
namespace {

/// The detailed gear takes about this many times as long as the logical one, or half as many with a deep hierarchy.
constexpr int ranks_per_pathfinder = 20;
constexpr uint64_t run_ups_per_leg = 4;
/// Rank 0 holds the guesses for a leg of each pathfinder.
constexpr uint64_t longest_leg = 100'000'000;

/// Enough for a run-up to fill the largest cache a few times over, even if the program seldom misses.
uint64_t leg_for(const machine::Machine& machine) {
  return run_ups_per_leg * 2000 * machine.last_level().size / machine.last_level().line;
}

int count_for(const machine::Machine& machine, int ranks) {
  using enum machine::Part;
  const bool is_deep = std::ranges::any_of(std::array{l3, l2tlb, l1d_prefetcher, l2_prefetcher, banks},
                                           [&](machine::Part part) { return has(machine, part); });
  const int count = 1 + (is_deep ? 2 * ranks : ranks) / ranks_per_pathfinder;
  return leg_for(machine) > longest_leg ? std::min(count, 2) : count;
}

InstructionCount back_from(InstructionCount position, uint64_t distance) {
  return position - std::min(distance, position.value());
}

}  // namespace

Pathfinders::Pathfinders(const Job& job, int ranks)
    : job_(job),
      count_(std::min(job.method.pathfinders.value_or(count_for(job.machine, ranks)), ranks - 1)),
      leg_length_(job.method.leg.value_or(leg_for(job.machine))),
      leg_begins_(job.begin) {}

uint64_t Pathfinders::lead() const { return static_cast<uint64_t>(std::max(count_ - 2, 0)) * leg_length_; }

std::vector<Pathfinders::Task> Pathfinders::tasks_for(const Interval& interval) {
  // The tables for the first interval are no guess, and must have all the warming that comes before the run.
  const bool is_first = interval.begin == job_.begin;
  const InstructionCount warms_from =
      is_first ? InstructionCount(0) : back_from(back_from(interval.begin, job_.method.overlap), job_.method.warming);
  if (count_ == 1) return {{first, {interval, false, tables::Sides::both(), warms_from}}};

  if (count_ > 2 && interval.begin - leg_begins_ >= leg_length_) {
    leg_begins_ = interval.begin;
    turn_ = (turn_ + 1) % (count_ - 1);
  }
  const InstructionCount run_up_begins =
      leg_begins_ == job_.begin ? InstructionCount(0) : back_from(leg_begins_, leg_length_ / run_ups_per_leg);
  return {{first, {interval, false, {.branches = true}, warms_from}},
          {first + 1 + turn_, {interval, false, {.memory = true}, std::max(warms_from, run_up_begins)}}};
}

}  // namespace tdsim::timediv
