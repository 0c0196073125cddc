#include "tdsim/timediv/intervals.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <functional>

namespace tdsim::timediv {
namespace {

std::vector<uint64_t> lengths(std::optional<uint64_t> length, const SchedulingState& scheduling) {
  DefaultIntervals intervals(length);
  std::vector<uint64_t> all;
  InstructionCount reached = scheduling.begin;
  while (const std::optional<job::Interval> interval = intervals.next(scheduling)) {
    EXPECT_EQ(interval->begin, reached);
    all.push_back(interval->end - interval->begin);
    reached = interval->end;
  }
  EXPECT_EQ(reached, scheduling.known_length);
  return all;
}

TEST(DefaultIntervals, KeepsToAGivenLengthUntilTheRunEnds) {
  EXPECT_EQ(lengths(40, {4, InstructionCount(100), InstructionCount(210), true}), std::vector<uint64_t>({40, 40, 30}));
}

TEST(DefaultIntervals, HasItsShortestIntervalsAtEitherEnd) {
  const std::vector<uint64_t> all = lengths({}, {16, InstructionCount(0), InstructionCount(2'000'000'000), true});
  const auto longest = std::ranges::max_element(all);
  EXPECT_TRUE(std::is_sorted(all.begin(), longest));
  EXPECT_TRUE(std::is_sorted(longest, all.end(), std::greater()));
  EXPECT_LT(4 * all.front(), *longest);
  EXPECT_LT(4 * all[all.size() - 2], *longest);
}

TEST(DefaultIntervals, EndsItsIntervalsWhereGuessesAreBest) {
  uint64_t end = 123;
  std::vector<uint64_t> all = lengths({}, {4, InstructionCount(end), InstructionCount(50'000'000), true, 400'000});
  all.pop_back();
  for (const uint64_t length : all) EXPECT_EQ((end += length) % 400'000, 0U);
}

TEST(DefaultIntervals, AreShortEnoughForTheBudgetToHoldTwoRecords) {
  SchedulingState scheduling{64, InstructionCount(0), InstructionCount(1'000'000'000), true};
  scheduling.history_budget = 100'000'000;
  scheduling.learn_record_size(200);
  scheduling.learn_record_size(10);
  EXPECT_LT(std::ranges::max(lengths({}, scheduling)), 100'000'000 / 2 / 180);
  for (int record = 0; record < 100; ++record) scheduling.learn_record_size(5);
  EXPECT_GT(std::ranges::max(lengths({}, scheduling)), 4'000'000U);
}

TEST(DefaultIntervals, GoesPastTheKnownLengthWhileThatIsNotFinal) {
  const auto interval = DefaultIntervals(40).next({4, InstructionCount(0), InstructionCount(10), false});
  EXPECT_EQ(interval.value_or(job::Interval{}).end, InstructionCount(40));
}

}  // namespace
}  // namespace tdsim::timediv
