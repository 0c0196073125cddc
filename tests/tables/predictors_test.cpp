#include <gtest/gtest.h>

#include <functional>
#include <string>

#include "harness/simulation.hpp"
#include "tdsim/tables/tables.hpp"

namespace tdsim::tables {
namespace {

constexpr Address pc(0x1'0000);

/// Of the last thousand of three thousand outcomes of one branch. With `is_noisy` a random branch comes before each.
int mispredictions(const machine::Predictor& predictor, const std::function<bool(int)>& outcome,
                   bool is_noisy = false) {
  const Tables tables({.predictor = predictor});
  DirectionTable& table = *tables.direction;
  test::Dice dice(1);
  BranchHistory history = 0;
  const auto follow = [&](Address address, bool taken) {
    const Branch branch{address, table.has_local_histories() ? no_outcomes_in_flight : history};
    const bool predicted = table.ask(DirectionTable::prediction(branch)) != 0;
    table.ask(DirectionTable::training(branch, taken));
    history = table.extend(history, taken);
    return predicted != taken;
  };
  int wrong = 0;
  for (int step = 0; step < 3000; ++step) {
    if (is_noisy) follow(pc + 2, dice.one_in(2));
    wrong += follow(pc, outcome(step)) && step >= 2000 ? 1 : 0;
  }
  return wrong;
}

std::function<bool(int)> loop_of(int trips) {
  return [trips](int step) { return step % trips != 0; };
}

TEST(Static, TakesOnlyBranchesThatGoBackward) {
  const Tables tables({.predictor = {.kind = "static"}});
  EXPECT_EQ(tables.direction->ask(DirectionTable::prediction({.pc = pc, .is_backward = true})), 1U);
  EXPECT_EQ(tables.direction->ask(DirectionTable::prediction({.pc = pc, .is_backward = false})), 0U);
}

TEST(Bimodal, MissesEachExitOfALoop) { EXPECT_EQ(mispredictions({.kind = "bimodal"}, loop_of(5)), 200); }

TEST(PredictorsWithHistory, LearnALoopOnlyIfItFits) {
  for (const char* kind : {"gshare", "bi_mode", "two_level", "tournament"}) {
    EXPECT_EQ(mispredictions({.kind = kind, .history = 8}, loop_of(9)), 0) << kind;
    EXPECT_EQ(mispredictions({.kind = kind, .history = 8}, loop_of(10)), 100) << kind;
  }
  EXPECT_EQ(mispredictions({.kind = "tage"}, loop_of(50)), 0);
  EXPECT_EQ(mispredictions({.kind = "tage"}, loop_of(100)), 10);
}

TEST(BiMode, KeepsApartBranchesOfOppositeBiasThatShareAnIndex) {
  const auto wrong_with = [](const char* kind) {
    const Tables tables({.predictor = {.kind = kind, .counters = 16, .history = 1}});
    uint64_t wrong = 0;
    for (int step = 0; step < 200; ++step) {
      const bool taken = step % 2 == 0;
      const Branch branch{pc + (taken ? 0U : 64U)};
      wrong += step >= 100 && (tables.direction->ask(DirectionTable::prediction(branch)) != 0) != taken ? 1U : 0U;
      tables.direction->ask(DirectionTable::training(branch, taken));
    }
    return wrong;
  };
  EXPECT_GE(wrong_with("gshare"), 50U);
  EXPECT_EQ(wrong_with("bi_mode"), 0U);
}

TEST(TwoLevel, WithLocalHistoriesIsNotDisturbedByOtherBranches) {
  EXPECT_EQ(mispredictions({.kind = "two_level", .history_registers = 16}, loop_of(8), true), 0);
  EXPECT_GE(mispredictions({.kind = "two_level"}, loop_of(8), true), 125) << "it sees only four of its own outcomes";
}

TEST(Tournament, BelievesTheBimodalSideWhereHistoryIsOnlyNoise) {
  // The histories are far too many to have been seen before, and half of the fresh counters say not taken.
  const auto always = [](int /*step*/) { return true; };
  EXPECT_GT(mispredictions({.kind = "two_level", .history = 32, .pattern_counters = 1 << 22}, always, true), 0);
  EXPECT_EQ(mispredictions({.kind = "tournament", .history = 32, .pattern_counters = 1 << 22}, always, true), 0);
}

TEST(IndirectTargets, LearnASeriesInWhichTheLastTargetSaysTooLittle) {
  IndirectTargets targets(256);
  const std::array<uint64_t, 7> series{100, 200, 100, 300, 100, 200, 400};
  BranchHistory history = 0;
  for (size_t step = 0; step < 400; ++step) {
    const Address target(series[step % series.size()]);
    const Address predicted(targets.ask(IndirectTargets::lookup(pc, history)));
    ASSERT_TRUE(step < 200 || predicted == target) << step;
    targets.ask(IndirectTargets::training(pc, history, target));
    history = IndirectTargets::extend(history, target);
  }
}

TEST(TargetBuffer, EvictsWhatWasTrainedLongestAgoWhateverWasLookedUp) {
  TargetBuffer targets({.entries = 2, .ways = 2});
  targets.ask(TargetBuffer::training(Address(10), Address(100)));
  targets.ask(TargetBuffer::training(Address(20), Address(200)));
  EXPECT_EQ(targets.ask(TargetBuffer::lookup(Address(10))), 100U);
  targets.ask(TargetBuffer::training(Address(30), Address(300)));
  targets.ask(TargetBuffer::training(Address(20), Address(222)));
  EXPECT_EQ(targets.ask(TargetBuffer::lookup(Address(10))), unknown_target.value());
  EXPECT_EQ(targets.ask(TargetBuffer::lookup(Address(20))), 222U);
  EXPECT_EQ(targets.ask(TargetBuffer::lookup(Address(30))), 300U);
}

TEST(ReturnStack, WrapsRoundWithoutAnyCheck) {
  ReturnStack stack(3);
  for (const uint64_t address : {10U, 20U, 30U, 40U}) stack.ask(ReturnStack::push(Address(address)));
  for (const uint64_t address : {40U, 30U, 20U, 40U}) EXPECT_EQ(stack.ask(ReturnStack::pop()), address);
  stack.ask(ReturnStack::lower(2));
  EXPECT_EQ(stack.ask(ReturnStack::pop()), 40U) << "lowering by all but one takes back a pop";
}

}  // namespace
}  // namespace tdsim::tables
