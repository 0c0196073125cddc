// The load/store queue between a hand-filled ROB and an L1D that has only flat memory below it. The cycles follow by
// hand from "A load or a store" in docs/machine.md.
#include "lsq.hpp"

#include <gmock/gmock.h>

#include <bit>

#include "core/hand_filled_rob.hpp"

namespace tdsim::test {
namespace {

using core::SeqNum;
using isa::Kind;
using testing::ElementsAre;
using testing::IsEmpty;

/// The line at `warm` is in the L1D, and those from `cold` on are not. The DTLB has the page of both.
constexpr Address warm{0x1000};
constexpr Address cold{0x1100};
constexpr uint64_t never = Cycle::never().value();

/// A hit takes 2 cycles, forwarding 3, and a miss 20.
machine::Machine lsq_machine(machine::StoreSets store_sets = {}) {
  return {.core = {.store_queue = 2, .forward_latency = 3},
          .store_sets = store_sets,
          .l1d = {.size = 1024, .ways = 2, .line = 32, .latency = 2, .mshrs = 1},
          .l2 = {},
          .memory = {.latency = 20, .chunk_latency = 0}};
}

struct LsqBench : HandFilledRob<EightWordRob> {
  explicit LsqBench(const machine::Machine& machine = lsq_machine())
      : HandFilledRob(machine),
        tables(machine),
        resources(machine.core),
        memory(machine, ports, counters, nullptr),
        lsq(machine, {rob, scheduler, resources, memory, ports, counters}) {
    ports.begin_segment(false);
    ports.l1d.access({ports.l1d.shape().line_of(warm)});
    ports.dtlb.access({ports.dtlb.shape().line_of(warm)});
  }

  /// All loads have one pc, and all stores another.
  SeqNum add(Kind kind, Address address, unsigned size = 8, isa::Register data = isa::zero) {
    const SeqNum sequence =
        dispatch({.kind = kind, .funct3 = static_cast<uint8_t>(std::countr_zero(size)), .rs2 = data});
    rob[sequence].pc = Address(kind == Kind::load ? 0x10 : 0x20);
    rob[sequence].address = address;
    lsq.add(rob[sequence], sequence);
    return sequence;
  }

  /// Issues the addresses of all loads and stores in cycle 101, and stops in 102.
  void issue_addresses() {
    run_to(101);
    for (const SeqNum sequence : ready_operations()) {
      if (isa::accesses_memory(rob[sequence].instruction.kind)) issue_address(sequence);
    }
    run_to(102);
  }

  /// Returns the load that must be replayed, if any.
  std::optional<SeqNum> issue_store_address(SeqNum store) {
    issue_address(store);
    return lsq.on_store_address(store, 0);
  }

  /// Returns the load's writeback cycle.
  uint64_t load(SeqNum sequence) {
    const Cycle writeback = lsq.load(rob[sequence], sequence, false, now);
    if (writeback != Cycle::never()) scheduler.issue_access(EightWordRob::index_of(sequence), writeback, now);
    return writeback.value();
  }

  /// Returns the cycle from which commit may go on.
  uint64_t commit_store() {
    const SeqNum store = rob.head++;
    scheduler.issue_access(EightWordRob::index_of(store), now, now);
    return lsq.write(rob[store], store, now).value();
  }

  tables::Tables tables;
  tables::Ports ports{tables};
  machine::Counters counters;
  core::Resources resources;
  core::MemorySystem memory;
  core::LoadStoreQueue<EightWordRob> lsq;
};

TEST(Lsq, ALoadIsForwardedOnlyIfAnOlderStoreCoversIt) {
  // The store writes bytes 6 to 13, and so spans two words.
  for (const auto& [offset, size, is_forwarded] :
       {std::tuple(6U, 8U, true), {6, 1, true}, {13, 1, true}, {5, 2, false}, {13, 2, false}, {14, 2, false}}) {
    LsqBench bench;
    bench.add(Kind::store, warm + 6);
    const SeqNum load = bench.add(Kind::load, warm + offset, size);
    bench.add(Kind::store, warm + offset, size);
    bench.issue_addresses();
    EXPECT_EQ(bench.load(load), is_forwarded ? 105 : 104) << size << " bytes at " << offset;
    EXPECT_EQ(bench.counters["l1d.accesses"], is_forwarded ? 0 : 1);
  }
}

TEST(Lsq, ALoadWaitsForTheDataOfAStoreThatOverlapsItByEvenOneByte) {
  for (const auto& [offset, ready] : {std::pair(2U, 102U), {3, 111}, {11, 111}, {12, 102}}) {
    LsqBench bench;
    const SeqNum producer = bench.dispatch({.kind = Kind::divide, .rd = 1});
    const SeqNum store = bench.add(Kind::store, warm + 4, 8, 1);
    const SeqNum load = bench.add(Kind::load, warm + offset, 2);
    bench.run_to(101);
    bench.issue(producer, 10);
    bench.issue_address(store);
    bench.issue_address(load);
    EXPECT_EQ(bench.run_to_access(load), ready) << "2 bytes at " << offset;
  }
}

TEST(Lsq, OnlyTheNearestOverlappingStoreFeedsALoadHoweverFarBackItIs) {
  LsqBench bench;
  bench.add(Kind::store, warm);
  bench.add(Kind::store, warm + 4, 1);
  for (int count = 0; count < 200; ++count) bench.add(Kind::store, warm + 8);
  const SeqNum covered = bench.add(Kind::load, warm, 4);
  const SeqNum partly_overwritten = bench.add(Kind::load, warm + 4, 4);
  bench.issue_addresses();
  EXPECT_EQ(bench.load(covered), 105);
  EXPECT_EQ(bench.load(partly_overwritten), 104);
}

TEST(Lsq, ASquashedStoreFeedsNoLoadAndHidesNoOlderStore) {
  LsqBench bench;
  bench.add(Kind::store, warm, 4);
  bench.lsq.squash(bench.squash(bench.add(Kind::store, warm)));
  bench.dispatch({.kind = Kind::integer});
  const SeqNum low = bench.add(Kind::load, warm, 4);
  const SeqNum high = bench.add(Kind::load, warm + 4, 4);
  bench.issue_addresses();
  EXPECT_EQ(bench.load(low), 105);
  EXPECT_EQ(bench.load(high), 104);
}

TEST(Lsq, LoadsWithoutAnMshrWaitUntilOneIsFreeAndTheOldestSurvivorGetsIt) {
  LsqBench bench;
  const SeqNum first = bench.add(Kind::load, cold);
  const SeqNum older = bench.add(Kind::load, cold + 32);
  const SeqNum younger = bench.add(Kind::load, cold + 64);
  const SeqNum squashed = bench.add(Kind::load, cold + 96);
  const SeqNum same_line = bench.add(Kind::load, cold + 8);
  bench.issue_addresses();
  EXPECT_EQ(bench.load(first), 122);
  for (const SeqNum load : {squashed, younger, older}) EXPECT_EQ(bench.load(load), never);
  EXPECT_EQ(bench.load(same_line), 122) << "a line that is on its way needs no MSHR";
  bench.lsq.squash(bench.squash(squashed));
  EXPECT_EQ(bench.lsq.loads_blocked(), 2);
  EXPECT_EQ(bench.lsq.next_event().value(), 122);

  bench.run_to(121);
  bench.lsq.retry_blocked_loads(bench.now);
  EXPECT_THAT(bench.ready_accesses(), IsEmpty());
  bench.run_to(122);
  bench.lsq.retry_blocked_loads(bench.now);
  EXPECT_THAT(bench.ready_accesses(), ElementsAre(older));
  EXPECT_EQ(bench.load(older), 142);
}

TEST(Lsq, ACommittedStoreKeepsItsEntryUntilItsLineAndThoseOfOlderStoresAreThere) {
  LsqBench bench;
  bench.add(Kind::store, cold);
  bench.add(Kind::store, warm);
  bench.issue_addresses();
  bench.run_to(103);
  EXPECT_EQ(bench.commit_store(), 103);
  EXPECT_EQ(bench.commit_store(), 103);
  bench.lsq.drain(Cycle(122));
  EXPECT_FALSE(bench.resources.can_allocate(bench.resources.needs_of({.kind = Kind::store})));
  bench.lsq.drain(Cycle(123));
  EXPECT_TRUE(bench.resources.can_allocate(bench.resources.needs_of({.kind = Kind::store})));
  EXPECT_TRUE(bench.lsq.store_buffer().is_empty());
}

TEST(Lsq, ACommittedStoreForwardsOnlyWhileItWaitsForItsLine) {
  LsqBench bench;
  bench.add(Kind::store, cold, 4);
  const SeqNum covered = bench.add(Kind::load, cold, 4);
  const SeqNum wider = bench.add(Kind::load, cold, 8);
  const SeqNum late = bench.add(Kind::load, cold, 4);
  bench.issue_addresses();
  bench.run_to(103);
  bench.commit_store();
  EXPECT_EQ(bench.load(covered), 106);
  EXPECT_EQ(bench.load(wider), 123);
  bench.run_to(123);
  bench.lsq.drain(bench.now);
  EXPECT_EQ(bench.load(late), 125);
}

/// Lets a load read bytes 8 to 15 before an older store has its address. Returns whether the load is replayed.
bool passes_and_is_replayed(LsqBench& bench, uint64_t store_offset) {
  const SeqNum store = bench.add(Kind::store, warm + store_offset, 1);
  const SeqNum load = bench.add(Kind::load, warm + 8);
  bench.run_to(101);
  bench.issue_address(load);
  EXPECT_EQ(bench.run_to_access(load), 102);
  EXPECT_EQ(bench.load(load), 104);
  bench.run_to(110);
  return bench.issue_store_address(store) == load;
}

TEST(Lsq, WithStoreSetsALoadIsReplayedIfAStoreThatItPassedOverlapsItsGranule) {
  for (const auto& [granule, offset, is_replayed] :
       {std::tuple(1U, 7U, false), {1, 8, true}, {1, 15, true}, {8, 7, false}, {16, 0, true}, {16, 16, false}}) {
    LsqBench bench(lsq_machine({.entries = 64, .granule = granule}));
    EXPECT_EQ(passes_and_is_replayed(bench, offset), is_replayed) << "byte " << offset << ", granule " << granule;
  }
}

TEST(Lsq, AfterAReplayTheLoadWaitsForTheAddressOfItsSetsLatestStore) {
  LsqBench bench(lsq_machine({.entries = 64}));
  ASSERT_TRUE(passes_and_is_replayed(bench, 8));
  bench.lsq.squash(bench.squash(bench.rob.tail - 1));
  const SeqNum older_store = bench.add(Kind::store, warm + 16);
  const SeqNum latest_store = bench.add(Kind::store, warm + 24);
  const SeqNum load = bench.add(Kind::load, warm);
  bench.run_to(111);
  bench.issue_address(load);
  bench.run_to(120);
  EXPECT_THAT(bench.ready_operations(), ElementsAre(older_store));
  bench.issue_store_address(older_store);
  EXPECT_EQ(bench.run_to_operation(latest_store), 121);
  EXPECT_THAT(bench.ready_accesses(), testing::Not(testing::Contains(load)));
  bench.issue_store_address(latest_store);
  EXPECT_EQ(bench.run_to_access(load), 122);
}

TEST(Lsq, ALoadThatComesAfterTheStoresAddressWaitsForItsDataAndIsNotReplayed) {
  LsqBench bench(lsq_machine({.entries = 64}));
  const SeqNum producer = bench.dispatch({.kind = Kind::divide, .rd = 1});
  const SeqNum store = bench.add(Kind::store, warm, 8, 1);
  const SeqNum load = bench.add(Kind::load, warm);
  bench.run_to(101);
  bench.issue(producer, 10);
  bench.issue_address(load);
  EXPECT_FALSE(bench.issue_store_address(store));
  bench.run_to(102);
  EXPECT_EQ(bench.load(load), never);
  EXPECT_EQ(bench.run_to_access(load), 111);
  EXPECT_EQ(bench.load(load), 114);
}

}  // namespace
}  // namespace tdsim::test
