#include <gtest/gtest.h>

#include <algorithm>
#include <functional>

#include "tdsim/policy/policies.hpp"

namespace tdsim::policy {
namespace {

std::vector<uint64_t> lengths(const Options& options, const timediv::Outlook& outlook) {
  const auto exact = make_policy("exact", options);
  std::vector<uint64_t> all;
  InstructionCount reached = outlook.begin;
  while (const std::optional<timediv::Interval> interval = exact->next_interval(outlook)) {
    EXPECT_EQ(interval->begin, reached);
    all.push_back(interval->end - interval->begin);
    reached = interval->end;
  }
  EXPECT_EQ(reached, outlook.horizon);
  return all;
}

TEST(Exact, KeepsToAGivenLengthUntilTheRunEnds) {
  EXPECT_EQ(lengths({.interval = 40}, {4, InstructionCount(100), InstructionCount(210), true}),
            std::vector<uint64_t>({40, 40, 30}));
}

TEST(Exact, HasItsShortestIntervalsAtEitherEnd) {
  const std::vector<uint64_t> all = lengths({}, {16, InstructionCount(0), InstructionCount(2'000'000'000), true});
  const auto longest = std::ranges::max_element(all);
  EXPECT_TRUE(std::is_sorted(all.begin(), longest));
  EXPECT_TRUE(std::is_sorted(longest, all.end(), std::greater()));
  EXPECT_LT(4 * all.front(), *longest);
  EXPECT_LT(4 * all[all.size() - 2], *longest);
}

TEST(Exact, EndsItsIntervalsWhereGuessesAreBest) {
  uint64_t end = 123;
  std::vector<uint64_t> all = lengths({}, {4, InstructionCount(end), InstructionCount(50'000'000), true, 400'000});
  all.pop_back();
  for (const uint64_t length : all) EXPECT_EQ((end += length) % 400'000, 0U);
}

TEST(Exact, GoesPastTheHorizonWhileTheLengthIsUnknown) {
  const auto interval =
      make_policy("exact", {.interval = 40})->next_interval({4, InstructionCount(0), InstructionCount(10), false});
  EXPECT_EQ(interval.value_or(timediv::Interval{}).end, InstructionCount(40));
}

}  // namespace
}  // namespace tdsim::policy
