// Microbenchmarks of prefetching, paging, inclusion, bandwidth and awkward accesses.
#include "core/loops.hpp"
#include "tdsim/machine/dram_device.hpp"

namespace tdsim::test::loops {
namespace {

class MemoryMechanisms : public testing::Test {
 protected:
  void add_paging() {
    machine.paging = {.mode = machine::PagingMode::sv39};
    machine.dtlb.page = machine.l2tlb.page = 4096;
  }
  uint64_t hit() const { return 1 + machine.l1d.latency; }

  /// One load that walks through memory, with nothing to wait for.
  static Loop sum(uint64_t step = line) {
    return Loop{.step = step, .iterations = 40'000}.add("ld", {0, first}).add("add", {first, first, stride});
  }

  Machine machine = bare("modern");
};

// Prefetching

TEST_F(MemoryMechanisms, HasAsManyLinesOnTheirWayAsItsWindowAndItsPrefetcherReachTogether) {
  machine.l1d.mshrs = 48;
  machine.core.load_queue = 4;
  machine.memory.latency = 1000;
  EXPECT_THAT(run(machine, sum()), takes(1000, 4));
  for (const auto level : {&Machine::l1d, &Machine::l2, &Machine::l3}) {
    for (const char* kind : {"next_line", "stride"}) {
      Machine changed = machine;
      (changed.*level).prefetcher = {.kind = kind, .distance = 8, .degree = 8};
      const Steady steady = run(changed, sum());
      // A load has the line in flight for its latency, and its own last steps take a few cycles more.
      EXPECT_THAT(steady, takes(1000, 4 + 8)) << kind;
      const machine::CacheCounters& counters = level == &Machine::l1d  ? tables::counters_of::l1d
                                               : level == &Machine::l2 ? tables::counters_of::l2
                                                                       : tables::counters_of::l3;
      EXPECT_NEAR(steady.each(*counters.useful_prefetches), 1, 0.01) << kind;
      EXPECT_GT(steady.each(*counters.late_prefetches), 0.3) << kind;
    }
  }
}

TEST_F(MemoryMechanisms, DropsAPrefetchThatFindsNoMshr) {
  machine.core.load_queue = 4;
  machine.memory.latency = 1000;
  machine.l1d.mshrs = 6;
  machine.l1d.prefetcher = {.kind = "next_line", .degree = 8};
  const Steady steady = run(machine, sum());
  EXPECT_GE(steady.each("cycles"), 0.98 * 1000 / 6);
  EXPECT_GT(steady.each("l1d.dropped_prefetches"), 1);

  // Into the L2, they take none of the L1D's.
  machine.l1d.prefetcher.into = machine::PrefetchInto::l2;
  const Steady into_l2 = run(machine, sum());
  EXPECT_THAT(into_l2, takes(1000, 4 + 8));
  EXPECT_NEAR(into_l2.each("l2.prefetches"), 1, 0.01);
  EXPECT_EQ(into_l2.counters["l1d.prefetches"], 0U);
}

TEST_F(MemoryMechanisms, StopsPrefetchingAtTheEndOfAPageUnlessItTranslates) {
  add_paging();
  machine.l2.prefetcher = {.kind = "next_line", .degree = 1, .translates = false};
  EXPECT_NEAR(run(machine, sum()).each("l2.prefetches"), 63.0 / 64, 0.001);
  machine.paging.huge_percent = 100;
  EXPECT_NEAR(run(machine, sum()).each("l2.prefetches"), 1, 0.001);

  machine.paging.huge_percent = 0;
  machine.l2.prefetcher.translates = true;
  machine.core.load_queue = 1;
  EXPECT_NEAR(run(machine, sum()).each("l2.useful_prefetches"), 1, 0.001);
}

TEST_F(MemoryMechanisms, HitsThroughoutASweepOfUnwrittenMemoryIfThatIsTheZeroPage) {
  add_paging();
  const double lines_of_walks = 1.0 / 64 / 8;
  EXPECT_NEAR(run(machine, sum()).each("l1d.misses"), 1 + lines_of_walks, 0.02);
  machine.paging.zero_page = true;
  EXPECT_NEAR(run(machine, sum()).each("l1d.misses"), lines_of_walks, 0.001);
  const Loop fill = Loop{.step = line, .iterations = 40'000}.add("sd", {0, first}).add("add", {first, first, stride});
  EXPECT_NEAR(run(machine, fill).each("l1d.misses"), 1 + lines_of_walks, 0.02) << "a write of zeros takes a frame";
}

TEST_F(MemoryMechanisms, MakesAHitWaitForAMissOnlyInABlockingCache) {
  // A store that misses, and a chain of loads that hit and take half as long.
  machine.l1d.mshrs = 1;
  machine.core.store_queue = 1;
  machine.memory.latency = 1000;
  const uint64_t loads = 500 / hit();
  Loop loop = Loop{.step = line}
                  .add("sd", {0, second}, 1)
                  .add("add", {second, second, stride})
                  .add("ld", {first, first}, loads);
  machine.core.issue_order = machine::IssueOrder::in_order;
  EXPECT_THAT(run(machine, loop), takes(1000));
  machine.l1d.is_blocking = true;
  EXPECT_THAT(run(machine, loop), takes(1000 + loads * hit()));
}

TEST_F(MemoryMechanisms, CountsAPrefetchThatIsNeverUsedWhenItIsEvicted) {
  machine.l1d.prefetcher = {.kind = "next_line", .degree = 1};
  machine.core.load_queue = 4;
  const Steady steady = run(machine, sum(2 * line));
  EXPECT_NEAR(steady.each("l1d.useless_prefetches"), 1, 0.01);
  EXPECT_EQ(steady.counters["l1d.useful_prefetches"], 0U);
}

TEST_F(MemoryMechanisms, RunsAStreamFurtherAheadOnlyWhileItsFillsAreLate) {
  machine.core.load_queue = 1;
  machine.l1d.prefetcher = {.kind = "stream", .distance = 8, .degree = 2};
  // With a chain of 300 cycles between loads, two lines ahead is enough, and only a page's first two lines miss.
  Loop slow{.step = line, .links = 20'000, .iterations = 6400};
  slow.add("ld", {first, first}).add("addi", {first, first}, 300);
  const Steady steady = run(machine, slow);
  EXPECT_THAT(steady, takes(62 * (300 + hit()) + 2 * (300 + 1 + machine.memory.latency), 64));
  EXPECT_NEAR(steady.each("l1d.prefetches"), 62.0 / 64, 0.001);
  // At a fixed distance of 2, three lines would be on their way at a time.
  EXPECT_LT(run(machine, sum()).each("cycles"), static_cast<double>(machine.memory.latency) / 5);
}

TEST_F(MemoryMechanisms, FetchesWhatASoftwarePrefetchNames) {
  Loop loop{.step = line, .links = 20'000, .iterations = 9000};
  loop.add("ld", {first, first}).add("ori", {0, first, 0, 4 * line + 1}).add("addi", {first, first}, 100);
  EXPECT_THAT(run(machine, loop), takes(101 + machine.memory.latency));
  machine.core.software_prefetch = true;
  EXPECT_THAT(run(machine, loop), takes(100 + hit()));
}

// Paging

TEST_F(MemoryMechanisms, ScattersLinesThatWouldShareASetUnlessTheirPagesAreHuge) {
  const Loop loop = chase(60, 1 << 20);
  EXPECT_NEAR(run(machine, loop).each("l3.misses"), 60, 1);
  add_paging();
  EXPECT_EQ(run(machine, loop).counters["l3.misses"], 0U);
  machine.paging.huge_percent = 100;
  EXPECT_NEAR(run(machine, loop).each("l3.misses"), 60, 1);
}

TEST_F(MemoryMechanisms, ReadsAnEntryOfEachLevelThatTheWalkCacheLacks) {
  add_paging();
  machine.l2tlb.entries = 0;
  machine.dtlb = {.entries = 4, .ways = 4, .miss_latency = 5};
  // A line further on in each page, so that the L1D holds them all, and the entries too.
  const Loop loop = chase(32, 4096 + line);
  const auto reading = [&](uint64_t entries, uint64_t latency) {
    return takes(32 * (hit() + 5 + 1 + entries * latency));
  };
  EXPECT_THAT(run(machine, loop), reading(1, machine.l1d.latency));
  machine.paging.walk_cache = 0;
  EXPECT_THAT(run(machine, loop), reading(3, machine.l1d.latency));
  machine.paging.mode = machine::PagingMode::sv48;
  EXPECT_THAT(run(machine, loop), reading(4, machine.l1d.latency));
  machine.paging.source = machine::WalkSource::l2;
  const Steady steady = run(machine, loop);
  EXPECT_THAT(steady, reading(4, machine.l2.latency));
  EXPECT_NEAR(steady.each("paging.walk_cycles") / steady.each("paging.walks"), 4.0 * 13, 0.5);
  EXPECT_GT(steady.share_of("dtlb"), 0.98);

  machine.paging.huge_percent = 100;
  EXPECT_THAT(run(machine, loop), takes(32 * hit())) << "all is in one page";
  EXPECT_THAT(run(machine, chase(16, (2 << 20) + line)), takes(16 * (hit() + 5 + 1 + 3 * machine.l2.latency)));
}

TEST_F(MemoryMechanisms, HasNoMoreWalksInFlightThanItMay) {
  add_paging();
  machine.l2tlb.entries = 0;
  machine.dtlb = {.entries = 64, .ways = 64, .miss_latency = 0};
  machine.paging.source = machine::WalkSource::l2;
  machine.l2.latency = 100;
  Loop loop{.step = 4096 + line, .iterations = 50};
  loop.add("add", {temporary, first, 0});
  for (int count = 0; count < 300; ++count) loop.add("ld", {0, temporary}).add("add", {temporary, temporary, stride});
  for (const uint64_t walks : {1U, 2U, 5U}) {
    machine.paging.walks = walks;
    EXPECT_THAT(run(machine, loop), takes(300 * 100, walks));
  }
}

// The levels

TEST_F(MemoryMechanisms, HasAnyNumberOfSets) {
  machine.l1d = {.size = 3 * 5 * line, .ways = 3, .line = line, .latency = 3};
  EXPECT_THAT(run(machine, chase(15, line)), takes(15 * hit()));
  EXPECT_THAT(run(machine, chase(3, 5 * line)), takes(3 * hit()));
  EXPECT_THAT(run(machine, chase(4, 5 * line)), takes(4 * (1 + machine.l2.latency)));
}

TEST_F(MemoryMechanisms, HoldsTheLinesOfBothLevelsIfTheSecondIsExclusive) {
  // These lines share a set of 12 ways in the L1D, one of 8 in the L2, and one of 16 in the L3.
  machine.core.wrong_path_fills = machine::WrongPathFills::all_levels;
  const uint64_t step = machine.l3.size / machine.l3.ways;
  EXPECT_THAT(run(machine, chase(24, step)), takes(24 * (1 + machine.memory.latency)));
  machine.l3.inclusion = machine::Inclusion::exclusive;
  EXPECT_THAT(run(machine, chase(8 + 16, step)), takes(24 * (1 + machine.l3.latency)));
  EXPECT_THAT(run(machine, chase(8 + 16 + 2, step)), takes(26 * (1 + machine.memory.latency)));
  machine.l2.inclusion = machine::Inclusion::exclusive;
  EXPECT_THAT(run(machine, chase(12 + 8, step)), takes(20 * (1 + machine.l2.latency)));
  EXPECT_THAT(run(machine, chase(12 + 8 + 16, step)), takes(36 * (1 + machine.l3.latency)));
}

TEST_F(MemoryMechanisms, LosesFromTheFirstLevelWhatAnInclusiveSecondEvicts) {
  machine.core.wrong_path_fills = machine::WrongPathFills::all_levels;
  const Loop loop = chase(9, machine.l2.size / machine.l2.ways);
  EXPECT_THAT(run(machine, loop), takes(9 * hit()));
  machine.l2.inclusion = machine::Inclusion::inclusive;
  EXPECT_THAT(run(machine, loop), takes(9 * (1 + machine.l3.latency)));
}

TEST_F(MemoryMechanisms, WritesEveryDirtyLineBackOnceWhateverTheInclusion) {
  machine.core.wrong_path_fills = machine::WrongPathFills::all_levels;
  machine.dram.standard = machine::DramStandard::ddr4_3200;
  machine.l2.size = 16 << 10;
  machine.l3.size = 64 << 10;
  // Each line is written, and read again after it has left the L1D. It must stay dirty on its way back up.
  Loop loop{.step = line, .iterations = 20'000};
  loop.add("sd", {0, first}).add("lui", {temporary, 0, 0, -(56 << 10)}).add("add", {temporary, temporary, first});
  loop.add("ld", {0, temporary}).add("add", {first, first, stride});
  machine.l1d.size = 12 << 10;
  for (const auto l2 : {machine::Inclusion::inclusive, machine::Inclusion::exclusive}) {
    for (const auto l3 : {machine::Inclusion::inclusive, machine::Inclusion::exclusive}) {
      machine.l2.inclusion = l2;
      machine.l3.inclusion = l3;
      EXPECT_NEAR(run(machine, loop).each("dram.writes"), 1, 0.02);
    }
  }
}

TEST_F(MemoryMechanisms, MovesLinesNoFasterThanTheLinkBetweenTwoLevels) {
  const auto over = [](std::string_view mnemonic, uint64_t lines) {
    Loop loop{.step = line, .iterations = 20};
    loop.add("add", {temporary, first, 0});
    while (lines-- > 0) loop.add(mnemonic, {0, temporary}).add("add", {temporary, temporary, stride});
    return loop;
  };
  machine.l2.bandwidth = 8;
  EXPECT_THAT(run(machine, over("ld", 2000)), takes(2000 * line / 8));
  EXPECT_THAT(run(machine, over("sd", 2000)), takes(2 * 2000 * line / 8)) << "each line goes back too";
  // The hash gives each slice half of the lines, give or take a few percent, and many must wait to keep both busy.
  machine.l2.slices = 2;
  machine.l1d.mshrs = 128;
  EXPECT_NEAR(run(machine, over("ld", 2000)).each("cycles"), 1000 * line / 8.0, 0.06 * 1000 * line / 8);
}

TEST_F(MemoryMechanisms, WaitsForADirtyVictimToLeave) {
  machine.l1d.writeback_penalty = 25;
  Loop loop{.step = machine.l1d.size / machine.l1d.ways, .links = 20};
  const uint64_t miss = 1 + machine.l2.latency;
  EXPECT_THAT(run(machine, Loop(loop).add("ld", {first, first}, 20)), takes(20 * miss));
  for (int count = 0; count < 20; ++count) loop.add("sd", {0, first, 0, 8}).add("ld", {first, first});
  EXPECT_THAT(run(machine, loop), takes(20 * (miss + 25)));
}

// Awkward accesses

TEST_F(MemoryMechanisms, TakesLongerForALoadThatCrossesALine) {
  const auto at = [](int64_t offset) {
    return Loop().add("ld", {temporary, first, 0, offset}).add("add", {first, first, temporary}).add("addi", {}, 2);
  };
  machine.core.split_penalty = 3;
  EXPECT_THAT(run(machine, at(56)), takes(hit() + 1));
  const Steady crossing = run(machine, at(57));
  EXPECT_THAT(crossing, takes(hit() + 3 + 1));
  EXPECT_NEAR(crossing.each("l1d.accesses"), 2, 0.04);
  EXPECT_NEAR(crossing.each("dtlb.accesses"), 1, 0.02);
  machine.dtlb.page = 1024;
  EXPECT_NEAR(run(machine, at(1020)).each("dtlb.accesses"), 2, 0.04) << "it crosses a page too";

  machine.units.memory = 2;
  EXPECT_THAT(run(machine, Loop().add("ld", {temporary, first, 0, 60}, 400)), takes(400)) << "each takes both ports";
}

TEST_F(MemoryMechanisms, MakesALoadWaitForTheCommitOfAStoreThatFeedsItInPart) {
  // The divide is older than the store and independent of it, so it delays only the store's commit. It waits for the
  // load.
  machine.operations.divide = {100, 1};
  const auto storing = [](std::string_view store) {
    Loop loop{.step = 1};
    return loop.add("divu", {temporary + 1, temporary, stride})
        .add(store, {0, first, 0, 8})
        .add("ld", {temporary, first, 0, 8});
  };
  machine.core.partial_overlap_waits = true;
  EXPECT_LT(run(machine, storing("sd")).each("cycles"), 5);
  const Steady failed = run(machine, storing("sw"));
  EXPECT_THAT(failed, takes(100 + 1 + machine.l1d.latency)) << "commit is in the cycle after writeback";
  EXPECT_NEAR(failed.each("core.failed_forwards"), 1, 0.02);
}

TEST_F(MemoryMechanisms, GivesOnePortToStoresThatMerge) {
  machine.units.memory = 1;
  Loop loop;
  for (int64_t word = 0; word < 32; ++word)
    loop.add("ld", {temporary, first, 0, 512 + 8 * word}).add("sd", {0, first, 0, 8 * word});
  EXPECT_THAT(run(machine, loop), takes(32 + 32));
  machine.core.store_merge = 32;
  EXPECT_THAT(run(machine, loop), takes(32 + 32 / 4));
}

TEST_F(MemoryMechanisms, TakesLongerToForwardDataThatTheLoadHasWaitedFor) {
  machine.core.forward_retry = 6;
  const uint64_t multiply = machine.operations.multiply.latency;
  Loop loop;
  loop.add("mul", {temporary, temporary, stride})
      .add("sd", {0, first, temporary, 8})
      .add("ld", {temporary, first, 0, 8});
  for (const uint64_t entries : {0U, 64U}) {
    machine.store_sets.entries = entries;
    EXPECT_THAT(run(machine, loop), takes(multiply + machine.core.forward_latency + 6)) << entries;
  }
}

// DRAM behind a core. dram_test.cpp has the controller alone.

TEST_F(MemoryMechanisms, WaitsForDramInNanoseconds) {
  machine.dram = {.standard = machine::DramStandard::ddr4_3200,
                  .path_ns = 40,
                  .row_timeout_ns = 1,
                  .refresh = machine::Refresh::off};
  machine.l1d.mshrs = 1;
  for (const uint64_t mhz : {2000U, 3000U, 6000U}) {
    machine.core.clock_mhz = mhz;
    // Each opens a row and reads it, in 22 + 22 + 4 clocks of 0.625 ns.
    EXPECT_THAT(run(machine, chase(40, machine.l3.size / machine.l3.ways)), takes(40 * (mhz * (40 + 30) + 1000), 1000));
  }
}

TEST_F(MemoryMechanisms, StreamsAtThePeakBandwidthOfItsChannels) {
  machine.l1d.mshrs = machine.l2.mshrs = 128;
  machine.dram = {
      .standard = machine::DramStandard::ddr4_3200, .interleave = 64, .path_ns = 10, .refresh = machine::Refresh::off};
  for (const uint64_t channels : {1U, 2U}) {
    machine.dram.channels = channels;
    // 25.6 GB/s is 7.5 cycles for a line, at 3 GHz.
    EXPECT_THAT(run(machine, sum()), takes(75, 10 * channels));
  }
}

}  // namespace
}  // namespace tdsim::test::loops
