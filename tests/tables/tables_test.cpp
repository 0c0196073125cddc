#include "tdsim/tables/tables.hpp"

#include <gtest/gtest.h>

#include <string>

#include "harness/simulation.hpp"
#include "tdsim/tables/ports.hpp"

namespace tdsim::tables {
namespace {

machine::Machine with_one_set(const std::string& replacement, uint64_t ways) {
  machine::Machine machine;
  machine.l1d = {ways * 32, ways, 32, 1, replacement};
  return machine;
}

CacheAnswer access(Tables& tables, Line line, bool write = false) {
  return {tables.l1d->ask(CacheAccess{line, write}.question())};
}

int misses(const std::string& replacement, uint64_t ways) {
  Tables tables(with_one_set(replacement, ways));
  int count = 0;
  for (const Line line : {1U, 2U, 3U, 4U, 1U, 2U, 5U, 1U, 2U, 3U, 4U, 5U}) count += access(tables, line).hit() ? 0 : 1;
  return count;
}

TEST(Replacement, GivesTheTextbookCountsOnBeladysSequence) {
  EXPECT_EQ(misses("fifo", 3), 9);
  EXPECT_EQ(misses("fifo", 4), 10);
  EXPECT_EQ(misses("lru", 3), 10);
  EXPECT_EQ(misses("lru", 4), 8);
}

TEST(Replacement, AtRandomEvictsEachWayAboutEquallyOften) {
  Tables tables(with_one_set("random", 3));
  std::array<int, 3> fills{};
  for (Line line = 0; line < 3000; ++line) {
    const std::vector<uint64_t> before(tables.l1d->state().begin(), tables.l1d->state().end());
    access(tables, line * 128);
    ++fills.at(static_cast<size_t>(std::ranges::mismatch(before, tables.l1d->state()).in1 - before.begin()));
  }
  for (const int count : fills) EXPECT_NEAR(count, 1000, 100);
}

TEST(Replacement, OfEveryKindIgnoresARepeatOfTheLatestAccess) {
  test::Dice dice(1);
  for (const std::string& name : catalog().replacements) {
    Tables tables(with_one_set(name, 5));
    for (int step = 0; step < 500; ++step) {
      const Line line = dice.between(0, 9);
      const bool write = dice.one_in(2);
      access(tables, line, write);
      const std::vector<uint64_t> before(tables.l1d->state().begin(), tables.l1d->state().end());
      ASSERT_TRUE(access(tables, line, write && dice.one_in(2)).hit()) << name;
      ASSERT_TRUE(std::ranges::equal(before, tables.l1d->state())) << name;
    }
  }
}

TEST(Cache, WritesBackOnlyWhatWasWritten) {
  Tables tables(with_one_set("lru", 1));
  EXPECT_FALSE(access(tables, 7).evicts());
  EXPECT_FALSE(access(tables, 8).writes_back());
  access(tables, 8, true);
  const CacheAnswer answer = access(tables, 9);
  EXPECT_TRUE(answer.writes_back());
  EXPECT_EQ(answer.victim(), 8U);
}

/// Of the last hundred of two hundred outcomes of one branch, which is taken except every `period`th time.
int mispredictions(const std::string& kind, int period) {
  machine::Machine machine;
  machine.predictor.kind = kind;
  const Tables tables(machine);
  const Address pc(0x1'0000);
  BranchHistory history = 0;
  int wrong = 0;
  for (int step = 0; step < 200; ++step) {
    const bool taken = step % period != 0;
    if (step >= 100 && (tables.direction->ask(DirectionTable::prediction(pc, history)) != 0) != taken) ++wrong;
    tables.direction->ask(DirectionTable::training(pc, history, taken));
    history = tables.direction->extend(history, taken);
  }
  return wrong;
}

TEST(Bimodal, MissesEachExitOfALoop) { EXPECT_EQ(mispredictions("bimodal", 5), 20); }

TEST(Gshare, LearnsALoopThatFitsItsHistory) {
  EXPECT_EQ(mispredictions("gshare", 5), 0);
  EXPECT_EQ(mispredictions("gshare", 20), 5);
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

TEST(Ports, RecordARepeatOnlyOnceInEachSegment) {
  Tables tables({});
  Ports ports(tables);
  for (int segment = 0; segment < 2; ++segment) {
    ports.begin_segment(true);
    for (const bool write : {false, false, true, true, false}) ports.l1d.access({5, write});
    std::vector<bool> writes;
    ports.l1d.history().all_of([&](Question question, Answer /*answer*/) {
      writes.push_back(CacheAccess::of(question).write);
      return true;
    });
    EXPECT_EQ(writes, std::vector<bool>({false, true}));
  }
}

}  // namespace
}  // namespace tdsim::tables
