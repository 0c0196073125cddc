#include "segment_length.hpp"

#include <gtest/gtest.h>

namespace tdsim::timediv {
namespace {

TEST(SegmentLength, FollowsTheSquareRootOfTheDistanceBetweenRepairs) {
  SegmentLength length(2048);
  EXPECT_EQ(length.value(), 2048U);
  length.learn(1'000'000, 100);
  EXPECT_EQ(length.value(), 8 * 100U);
}

TEST(SegmentLength, StaysWithinItsLimitsAndRecoversWhenRepairsStop) {
  SegmentLength length(2048);
  length.learn(1'000'000, 10'000);
  EXPECT_EQ(length.value(), 683U);
  for (int record = 0; record < 10; ++record) length.learn(1'000'000, 0);
  EXPECT_EQ(length.value(), 2048U);
}

}  // namespace
}  // namespace tdsim::timediv
