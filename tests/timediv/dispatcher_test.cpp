// The dispatcher alone, with the test in the place of all ranks.
#include "tdsim/timediv/dispatcher.hpp"

#include <gmock/gmock.h>

namespace tdsim::timediv {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::Pair;

/// A run of 1000 instructions in intervals of 100.
class Dispatching : public testing::Test {
 protected:
  void start(int ranks, int warming_ranks = 1) {
    params.machine = machine::preset("classic").value();
    params.options.warming_ranks = warming_ranks;
    state = {ranks, InstructionCount(0), InstructionCount(1000), true};
    dispatcher.emplace(
        params, cluster::Hosts{std::vector<int>(static_cast<size_t>(ranks))}, intervals, state,
        [this](cluster::Rank to, const Dispatcher::Message& message) { sent.emplace_back(to, message); });
  }

  /// The rank of each message of one type, and one figure of it.
  template <class Message>
  std::vector<std::pair<cluster::Rank, int64_t>> sent_as(const auto& figure_of) const {
    std::vector<std::pair<cluster::Rank, int64_t>> found;
    for (const auto& [to, message] : sent) {
      const auto* own = std::get_if<Message>(&message);
      if (const std::optional<int64_t> figure = own != nullptr ? figure_of(*own) : std::nullopt)
        found.emplace_back(to, *figure);
    }
    return found;
  }
  auto assigned(bool simulates) const {
    return sent_as<Assignment>([simulates](const Assignment& one) -> std::optional<int64_t> {
      if (one.simulates != simulates) return std::nullopt;
      return one.interval.begin.value();
    });
  }
  auto successors() const {
    return sent_as<Successor>([](const Successor& one) -> std::optional<int64_t> { return one.rank; });
  }
  auto guesses() const {
    return sent_as<Guess>([](const Guess& one) -> std::optional<int64_t> { return one.boundary.value(); });
  }

  job::Params params;
  DefaultIntervals intervals{100};
  SchedulingState state;
  std::optional<Dispatcher> dispatcher;
  std::vector<std::pair<cluster::Rank, Dispatcher::Message>> sent;
};

TEST_F(Dispatching, GivesTheNextIntervalToWhoeverAsksAndNamesEachRanksSuccessor) {
  start(4);
  for (const cluster::Rank rank : {3, 0, 3, 2}) dispatcher->assign_work(rank);
  EXPECT_THAT(assigned(true), ElementsAre(Pair(3, 0), Pair(0, 100), Pair(3, 200), Pair(2, 300)));
  EXPECT_THAT(successors(), ElementsAre(Pair(3, 0), Pair(0, 3), Pair(3, 2)));
  EXPECT_EQ(dispatcher->owner_of(InstructionCount(199)), 0);
  EXPECT_EQ(dispatcher->owner_of(InstructionCount(400)), std::nullopt);
}

// A phase is the 3 other ranks' intervals, and the reserve holds one more than that besides the one assigned.
TEST_F(Dispatching, KeepsTheWarmingRankOverAPhaseAhead) {
  start(4);
  dispatcher->assign_work(2);
  EXPECT_THAT(assigned(false), ElementsAre(Pair(1, 0), Pair(1, 100), Pair(1, 200), Pair(1, 300), Pair(1, 400)));
}

TEST_F(Dispatching, LetsALoneWarmingRankSimulateTheFirstIntervalThatItHasNotWarmedFor) {
  start(4);
  dispatcher->assign_work(1);
  EXPECT_THAT(assigned(true), ElementsAre(Pair(1, 400)));
  EXPECT_TRUE(std::get<Assignment>(sent.back().second).warms == tables::TableGroups::both());
}

TEST_F(Dispatching, SplitsThePredictorsFromTheCachesBetweenTwoWarmingRanksThatSimulateNothing) {
  start(4, 2);
  for (const cluster::Rank rank : {1, 2}) dispatcher->assign_work(rank);
  EXPECT_THAT(assigned(true), IsEmpty());
  ASSERT_EQ(sent.size(), 8U);
  for (const auto& [to, message] : sent) {
    EXPECT_EQ(std::get<Assignment>(message).warms.branches, to == 1);
    EXPECT_EQ(std::get<Assignment>(message).warms.memory, to == 2);
  }
}

TEST_F(Dispatching, HoldsAGuessUntilItsIntervalHasAnOwner) {
  start(4);
  dispatcher->assign_work(2);
  dispatcher->pass_on({InstructionCount(100)});
  dispatcher->pass_on({InstructionCount(0)});
  EXPECT_THAT(guesses(), ElementsAre(Pair(2, 0)));
  dispatcher->assign_work(3);
  EXPECT_THAT(guesses(), ElementsAre(Pair(2, 0), Pair(3, 100)));
}

TEST_F(Dispatching, RemembersARankThatAskedBeforeTheRunWasKnownToGoOn) {
  start(3);
  state = {.ranks = 3, .known_length = InstructionCount(50), .may_pause = true};
  dispatcher->assign_work(2);
  EXPECT_THAT(sent, IsEmpty());
  state.known_length = InstructionCount(150);
  dispatcher->assign_to_idle();
  EXPECT_THAT(assigned(true), ElementsAre(Pair(2, 0)));
}

}  // namespace
}  // namespace tdsim::timediv
