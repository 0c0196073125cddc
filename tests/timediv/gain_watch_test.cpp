#include "gain_watch.hpp"

#include <gmock/gmock.h>

namespace tdsim::timediv {
namespace {

using cluster::Seconds;

/// A chain that waits for a quarter of the instructions cannot be over 4 times as fast as one rank.
TEST(GainWatch, WarnsOnceAndWithinAMinuteWhenTheChainWaitsForRepairs) {
  GainWatch watch(16);
  watch.add(1000, 400, 250);
  EXPECT_EQ(watch.warning(Seconds(1)), std::nullopt);
  EXPECT_THAT(watch.warning(Seconds(30)).value_or(""),
              testing::AllOf(testing::HasSubstr("40%"), testing::HasSubstr("at most 4.0"),
                             testing::HasSubstr("--policy approximate")));
  EXPECT_EQ(watch.warning(Seconds(60)), std::nullopt);
}

TEST(GainWatch, IsSilentWhileMostOfTheGainIsLeft) {
  GainWatch watch(16);
  watch.add(1000, 400, 50);
  EXPECT_EQ(watch.warning(Seconds(60)), std::nullopt);
}

}  // namespace
}  // namespace tdsim::timediv
