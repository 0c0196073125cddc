// Each baseline on the pattern that its paper designed it for.
#include "cli/program_test.hpp"

namespace tdsim::test {
namespace {

using Baselines = ProgramTest;

/// A hundred rounds of 200 random bits. A counter gets half of them wrong, and some 16 bits of history tell them apart.
TEST_F(Baselines, PredictorsLearnAPeriodicBranchAndCannotLearnARandomOne) {
  for (const Words& predictor : {Words{"predictor.kind=tage_sc_l"},
                                 {"predictor.kind=tage_sc_l", "predictor.tage_sc_l.kib=8"},
                                 {"predictor.kind=hashed_perceptron"}}) {
    const Words options = joined({"--roi"}, settings(predictor));
    run(options, {"patterns", "branches", "200", "100"});
    EXPECT_LT(counter("predictor.mispredictions"), 500) << predictor.back();
    run(options, {"patterns", "branches", "20000", "1"});
    EXPECT_NEAR(counter("predictor.mispredictions"), 10'000, 300) << predictor.back();
  }
}

TEST_F(Baselines, TageScLKeepsToTheBudgetsOfItsChampionship) {
  for (const uint64_t kib : {8U, 64U}) {
    run(settings({"predictor.kind=tage_sc_l", "predictor.tage_sc_l.kib=" + std::to_string(kib)}), {"greet"});
    // The rules allowed 2048 bits more.
    const uint64_t bits = results()["plugins"][0]["storage_bits"];
    EXPECT_THAT(bits, testing::AllOf(testing::Le(kib * 8192 + 2048), testing::Gt(kib * 8000)));
  }
}

TEST_F(Baselines, IttageLearnsASequenceOfTargets) {
  const Words guest{"patterns", "calls", "200", "100"};
  run({"--roi"}, guest);
  EXPECT_NEAR(counter("predictor.mispredictions"), 10'000, 1500);
  run({"--roi", "--set", "predictor.indirect=ittage"}, guest);
  EXPECT_LT(counter("predictor.mispredictions"), 500);
}

/// The walk takes every third line, which the next-line prefetcher never fetches.
TEST_F(Baselines, PrefetchersCoverAStride) {
  constexpr double loads = 60'000;
  for (const char* prefetcher : {"l2.prefetcher=best_offset", "l2.prefetcher=spp", "l1d.prefetcher=ipcp",
                                 "l1d.prefetcher=berti", "l2.prefetcher=bingo"}) {
    run(joined({"--roi", "--machine", "modern"}, settings({"l2.prefetcher=none", prefetcher})),
        {"walks", "192", "60000", "1"});
    EXPECT_LT(counter("l2.demand_misses"), 0.3 * loads) << prefetcher;
    EXPECT_LT(counter("dram.reads"), 1.2 * loads) << prefetcher;
  }
}

/// Only the first of the four lines must miss.
TEST_F(Baselines, BingoPrefetchesTheFootprintOfARegionThatItHasNotSeen) {
  run(joined({"--roi", "--machine", "modern"}, settings({"l2.prefetcher=bingo"})),
      {"patterns", "footprints", "16384", "1"});
  EXPECT_NEAR(counter("l2.useful_prefetches"), 3 * 16384, 1500);
  EXPECT_NEAR(counter("l2.prefetches"), 3 * 16384, 1500);
}

class ReplacementBaselines : public ProgramTest, public testing::WithParamInterface<const char*> {
 protected:
  /// The second level has 4096 lines.
  double misses_of(const std::string& policy, const Words& guest) {
    run(joined({"--roi", "--policy", "logical"}, settings({"l2.ways=16", "l2.replacement=" + policy})), guest);
    return counter("l2.misses");
  }
};

/// OPT misses the scans, and the 2048 hot lines once. LRU loses those to each scan, and a policy must save half of
/// that.
TEST_P(ReplacementBaselines, KeepAWorkingSetThroughScans) {
  const Words guest{"patterns", "scans", "2048", "100"};
  EXPECT_NEAR(misses_of("lru", guest), 100 * 5 * 2048, 100);
  EXPECT_NEAR(misses_of(GetParam(), guest), 100 * 4 * 2048 + 2048, 0.5 * 100 * 2048);
}

/// A cyclic walk of 6144 lines. LRU misses all, and OPT a third.
TEST_P(ReplacementBaselines, KeepAPartOfAWorkingSetThatIsTooLarge) {
  const Words guest{"walks", "64", "6144", "100"};
  EXPECT_NEAR(misses_of("lru", guest), 614'400, 100);
  EXPECT_THAT(misses_of(GetParam(), guest) / 614'400, testing::AllOf(testing::Gt(1.0 / 3), testing::Lt(0.6)));
}

INSTANTIATE_TEST_SUITE_P(All, ReplacementBaselines, testing::Values("drrip", "ship", "hawkeye", "mockingjay"),
                         [](const auto& one) { return one.param; });

}  // namespace
}  // namespace tdsim::test
