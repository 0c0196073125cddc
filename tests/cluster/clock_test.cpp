// The critical-path clock, on schedules whose answer is known. Processor time is simulated, so nothing here is timed.
#include <gtest/gtest.h>

#include <algorithm>
#include <deque>

#include "tdsim/cluster/endpoint.hpp"
#include "tdsim/cluster/links.hpp"
#include "tdsim/support/shared_file.hpp"

namespace tdsim::cluster {
namespace {

class CriticalPath : public testing::Test {
 protected:
  CriticalPath() {
    for (size_t rank = 0; rank < used.size(); ++rank) {
      ranks.emplace_back(*networks[rank], LinkCost{Seconds(0.5), 100}, [this, rank] { return Seconds(used[rank]); });
    }
  }

  double now(size_t rank) const { return ranks[rank].clock().now().count(); }

  std::array<double, 3> used{};
  std::vector<std::unique_ptr<Network>> networks = make_thread_networks(3);
  std::deque<Endpoint> ranks;
};

TEST_F(CriticalPath, AChainAddsUpItsWorkAndItsLinks) {
  used[0] += 3;
  ranks[0].send(1, std::string(200, 'x'));
  EXPECT_EQ(ranks[1].wait().bytes, std::string(200, 'x'));
  used[1] += 4;
  ranks[1].send(2, "");
  EXPECT_EQ(ranks[2].wait().from, 1);
  EXPECT_DOUBLE_EQ(now(2), 3 + 2 + 0.5 + 4 + 0.5);
  EXPECT_DOUBLE_EQ(ranks[1].clock().busy().count(), 4);
  EXPECT_DOUBLE_EQ(ranks[1].clock().waited().count(), 5.5);
}

TEST_F(CriticalPath, WorkInParallelTakesAsLongAsTheSlowest) {
  used = {5, 9, 2};
  ranks[1].send(0, "");
  ranks[2].send(0, "");
  EXPECT_EQ(ranks[0].wait().from, 2);
  EXPECT_DOUBLE_EQ(now(0), 5) << "a message from the past costs nothing";
  ranks[0].wait();
  EXPECT_DOUBLE_EQ(now(0), 9.5);
}

TEST_F(CriticalPath, MessagesOnOneLinkQueueBehindEachOther) {
  ranks[0].send(1, std::string(300, 'a'));
  ranks[0].send(1, std::string(100, 'b'));
  EXPECT_EQ(ranks[1].wait().bytes[0], 'a');
  ranks[1].wait();
  EXPECT_DOUBLE_EQ(now(1), 3 + 1 + 0.5);
}

TEST_F(CriticalPath, ABusyRankLeavesAMessageFromItsFutureUntilItsTime) {
  used[0] = 10;
  ranks[0].send(1, "");
  EXPECT_FALSE(ranks[1].poll());
  used[1] = 11;
  EXPECT_TRUE(ranks[1].poll());
  EXPECT_DOUBLE_EQ(now(1), 11);
}

TEST_F(CriticalPath, APipelineRunsAtThePaceOfItsSlowestStage) {
  constexpr std::array<double, 3> stage_times{1, 3, 2};
  for (int item = 0; item < 10; ++item) {
    for (size_t stage = 0; stage < 3; ++stage) {
      if (stage > 0) ranks[stage].wait();
      used[stage] += stage_times[stage];
      if (stage < 2) ranks[stage].send(static_cast<Rank>(stage + 1), "");
    }
  }
  EXPECT_DOUBLE_EQ(now(2), 1 + 0.5 + 10 * 3 + 0.5 + 2);
}

TEST_F(CriticalPath, ARoundTripCostsBothLinksAndWhatTheServerWasDoing) {
  used[0] = 7;
  used[1] = 1;
  ranks[1].send(0, "");
  ASSERT_TRUE(ranks[0].poll());
  ranks[0].send(1, std::string(50, 'x'));
  ranks[1].wait();
  EXPECT_DOUBLE_EQ(now(1), 7 + 0.5 + 0.5);
}

/// Three hosts of two ranks, whose ports carry a megabyte in a second.
Hosts three_hosts() { return Hosts::modelled(6, {2, {Seconds(0.5), 1e6}}); }

TEST(HostPorts, AreSharedByTheRanksOfAHostInEachDirection) {
  Links links(three_hosts());
  EXPECT_DOUBLE_EQ(links.send(0, 2, 2'000'000, Seconds(0)).count(), 2 + 0.5);
  EXPECT_DOUBLE_EQ(links.send(1, 4, 1'000'000, Seconds(0)).count(), 3 + 0.5) << "it leaves after its neighbour's";
  EXPECT_DOUBLE_EQ(links.send(5, 3, 1'000'000, Seconds(0)).count(), 3 + 0.5) << "it arrives after its neighbour's";
  EXPECT_DOUBLE_EQ(links.send(2, 0, 1'000'000, Seconds(0)).count(), 1 + 0.5) << "the other direction is free";
}

TEST(HostPorts, AreNotNeededWithinAHost) {
  Links links(three_hosts());
  links.send(0, 2, 2'000'000, Seconds(0));
  EXPECT_DOUBLE_EQ(links.send(0, 1, 1'000'000, Seconds(0)).count(), 1e6 / 10e9 + 1e-6);
}

TEST(HostPorts, CarryAMessageBeforeOneFromItsFutureAndAreSeenThroughAFile) {
  const SharedFile file(Links::file_size(three_hosts()));
  const SharedFile opened(file.name());
  Links ahead(three_hosts(), &file);
  Links behind(three_hosts(), &opened);
  ahead.send(0, 2, 1'000'000, Seconds(10));
  EXPECT_DOUBLE_EQ(behind.send(1, 2, 1'000'000, Seconds(0)).count(), 1 + 0.5);
  EXPECT_DOUBLE_EQ(behind.send(1, 2, 1'000'000, Seconds(10.5)).count(), 12 + 0.5);
}

TEST(Hosts, Have32RanksEachUnlessDescribed) {
  EXPECT_EQ(Hosts::modelled(65, {}).count(), 3);
  EXPECT_EQ(Hosts::modelled(65, {}).ranks_on(2), std::vector{64});
  EXPECT_EQ(Hosts::of(*make_thread_networks(5).front(), {.ranks_per_host = 2}).by_rank, (std::vector{0, 0, 1, 1, 2}));
}

/// Another rank on the same core, whose clock gains a little each time that it is looked at.
class Laggard : public Network {
 public:
  Rank rank() const override { return 0; }
  int size() const override { return 2; }
  bool shares_cores() const override { return true; }
  double least_posted(double own) override { return std::min(own, clock += 0.25); }
  void send(Rank /*to*/, std::string /*bytes*/) override {}
  std::optional<Packet> poll() override { return std::nullopt; }

  double clock = 0;
};

TEST(SharedCores, ARankThatIsAheadSleepsWithItsClockStopped) {
  Laggard other;
  Endpoint endpoint(other, {}, [] { return Seconds(1); });
  endpoint.poll();
  EXPECT_DOUBLE_EQ(other.clock, 1);
  EXPECT_DOUBLE_EQ(endpoint.clock().now().count(), 1);
}

TEST(CriticalPathClock, StandsStillWhileItsRankWaits) {
  double used = 1;
  CriticalPathClock clock([&] { return Seconds(used); });
  clock.while_stopped([&] { used += 7; });
  used += 2;
  EXPECT_DOUBLE_EQ(clock.now().count(), 3);
}

}  // namespace
}  // namespace tdsim::cluster
