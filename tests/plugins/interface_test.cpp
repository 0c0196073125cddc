// What each kind of plug-in is told, and what comes of its answers.
#include "plugins/plugin_test.hpp"

namespace tdsim::test {
namespace {

using testing::AllOf;
using testing::Ge;
using testing::HasSubstr;
using testing::Le;

class PluginInterface : public PluginTest {
 protected:
  PluginInterface() : PluginTest(guest_path("compiled-plugins")) {}

  void observe(const Words& options, const Words& assignments, const Words& guest, int ranks = 1) {
    ASSERT_EQ(run(joined(joined(plugin, options), settings(assignments)), guest, ranks).status, 0) << last.err;
  }

  const Words plugin{"--plugin", TDSIM_SAMPLES "/plugins-1/observers.cpp"};
};

/// The pattern has 300 bits, and each comes with the loop's own branch.
TEST_F(PluginInterface, AHistoryMayBeLong) {
  const Words guest{"patterns", "branches", "300", "100"};
  observe({"--roi"}, {"predictor.kind=echo", "predictor.echo.distance=600"}, guest);
  EXPECT_LT(counter("predictor.mispredictions"), 600);
  observe({"--roi"}, {"predictor.kind=echo", "predictor.echo.distance=598"}, guest);
  EXPECT_NEAR(counter("predictor.mispredictions"), 15'000, 2000);
}

TEST_F(PluginInterface, EachPredictionIsSquashedOrCommitsWithTheHistoryOfTheCorrectPath) {
  for (const char* preset : {"classic", "modern", "little", "u74", "c910", "x100"}) {
    SCOPED_TRACE(preset);
    observe({"--machine", preset}, {"predictor.kind=echo"}, {"algorithms"});
    const auto count = [this](const std::string& name) { return counter("predictor.echo." + name); };
    EXPECT_EQ(count("wrong_histories"), 0);
    EXPECT_GT(count("squashed"), 1000);
    // A few are still in flight at the end.
    EXPECT_THAT(count("predicted") - count("squashed") - count("trained"), AllOf(Ge(0), Le(100)));
    EXPECT_THAT(count("executed"), AllOf(Ge(count("trained")), Le(count("predicted"))));
  }
}

/// One call in two goes elsewhere than the last.
TEST_F(PluginInterface, AnIndirectPredictorGivesTheTargetsOfIndirectCalls) {
  observe({"--roi", "--policy", "logical"}, {"predictor.indirect=last_target"}, {"patterns", "calls", "10000", "1"});
  EXPECT_NEAR(counter("predictor.last_target.calls"), 10'000, 2);
  EXPECT_NEAR(counter("predictor.mispredictions"), 5000, 200);
}

TEST_F(PluginInterface, ABtbThatKnowsNothingMissesEveryTakenBranch) {
  const Words guest{"walks", "8", "1", "10000"};
  const auto wrong_fetches = [this] { return counter("predictor.misfetches") + counter("predictor.mispredictions"); };
  observe({"--roi", "--machine", "modern"}, {"btb.kind=direct", "micro_btb.entries=0", "core.loop_buffer=0"}, guest);
  EXPECT_LT(wrong_fetches(), 100);
  observe({"--roi", "--machine", "modern"},
          {"btb.kind=direct", "micro_btb.entries=0", "core.loop_buffer=0", "btb.direct.learns=0"}, guest);
  EXPECT_NEAR(wrong_fetches(), 10'000, 100);
}

/// The 2048 lines are four times the first level, and the second holds them. It answers in 6 cycles.
TEST_F(PluginInterface, APrefetcherSeesHitsMissesFillsAndEvictions) {
  observe({"--roi", "--skip", "50k", "--warming", "50k"}, {"l1d.prefetcher=ahead"}, {"walks", "16", "4096", "10"});
  const auto count = [this](const std::string& name) { return counter("l1d.ahead." + name); };
  const double lines = counter("core.loads") / 2;
  for (const char* name : {"hits", "misses", "fills", "evictions"}) EXPECT_NEAR(count(name), lines, 10) << name;
  EXPECT_NEAR(count("fill_cycles") / count("fills"), 6, 1);
  EXPECT_EQ(count("translated"), 0) << "classic has no paging";

  observe({"--roi", "--machine", "modern"}, {"l1d.prefetcher=ahead"}, {"walks", "64", "4096", "1"});
  EXPECT_NEAR(count("translated"), 4096, 10);
}

TEST_F(PluginInterface, APrefetcherChoosesTheLevelThatItFills) {
  const std::array<std::string, 3> levels{"l1d", "l2", "l3"};
  for (size_t chosen = 0; chosen < levels.size(); ++chosen) {
    observe({"--roi", "--machine", "modern"},
            {"l1d.prefetcher=ahead", "l2.prefetcher=none", "l1d.ahead.bytes=1024",
             "l1d.ahead.level=" + std::to_string(chosen)},
            {"walks", "64", "10000", "1"});
    for (size_t level = 0; level < levels.size(); ++level) {
      const double misses = counter(levels[level] + (level == 0 ? ".misses" : ".demand_misses"));
      // A prefetch is dropped while its page is not in the TLB.
      EXPECT_NEAR(misses, level < chosen ? 10'000 : 0, 1000) << levels[level] << ", filling " << levels[chosen];
    }
  }
}

TEST_F(PluginInterface, LruAsAPluginGivesTheResultOfTheBuiltInOne) {
  for (const char* preset : {"classic", "modern"}) {
    const Words small{"l1d.size=6KiB", "l1d.ways=3", "l2.size=16KiB"};
    run(joined({"--machine", preset}, settings(small)), {"algorithms"});
    const nlohmann::json built_in = results()["simulated"];
    observe({"--machine", preset},
            joined(small, {"l1d.replacement=ages", "l2.replacement=ages", "dtlb.replacement=ages"}), {"algorithms"});
    EXPECT_EQ(results()["simulated"], built_in) << preset;
  }
}

/// The walk is twice the second level, so LRU would miss on every line.
TEST_F(PluginInterface, APolicyThatBypassesKeepsWhatItHas) {
  observe({"--roi", "--policy", "logical"}, {"l2.replacement=frozen"}, {"walks", "64", "8192", "20"});
  EXPECT_NEAR(counter("l2.misses") / counter("l2.accesses"), 0.55, 0.05);
}

TEST_F(PluginInterface, ASharedCacheTellsItsPolicyTheCore) {
  observe({"--cores", "2"}, {"l2.replacement=frozen"}, {"tasks", "queens", "7", "1"});
  EXPECT_THAT(counter("l2.frozen.second_core"), AllOf(Ge(10), Le(counter("l2.misses") - 10)));
}

TEST_F(PluginInterface, AllKindsAndTheirCountersAreExactOnAnyRanks) {
  const Words all{
      "predictor.kind=echo", "predictor.indirect=last_target", "btb.kind=direct",       "l1d.prefetcher=ahead",
      "l1d.ahead.bytes=128", "l1d.replacement=ages",           "l2.replacement=frozen", "l2.size=64KiB"};
  observe({"--machine", "modern"}, all, {"algorithms"});
  const nlohmann::json alone = results()["simulated"];
  observe({"--machine", "modern", "--interval", "20k"}, all, {"algorithms"}, 4);
  EXPECT_EQ(results()["simulated"], alone);
  EXPECT_GT(results()["host"]["intervals"], 4);
}

TEST_F(PluginInterface, SettingsCountersAndStorageAppearLikeAnyOthers) {
  const Words chosen{"predictor.kind=echo", "predictor.echo.distance=77"};
  const std::string file = launch(1, joined(joined({"machine"}, plugin), settings(chosen)), directory).out;
  EXPECT_THAT(file, AllOf(HasSubstr("echo.distance = 77"), HasSubstr("How far back it looks"), HasSubstr("77 bits")));

  observe({"--machine", directory.write("own.toml", file)}, {}, {"greet"});
  const nlohmann::json first = results();
  EXPECT_EQ(first["plugins"][0]["storage_bits"], 77);
  EXPECT_THAT(read_file(directory / "tdsim-out/stats.txt"), HasSubstr("Predictions that were squashed"));
  EXPECT_THAT(read_file(directory / "tdsim-out/report.html"), HasSubstr("predictor.echo.squashed"));
  observe({"--machine", directory.write("results.json", first.dump())}, {}, {"greet"});
  EXPECT_EQ(results()["simulated"], first["simulated"]);

  EXPECT_THAT(run(joined(plugin, settings({"predictor.kind=echo", "predictor.echo.distance=0"})), {"greet"}).err,
              AllOf(HasSubstr("predictor.echo.distance"), HasSubstr("1024")));
  EXPECT_THAT(run(joined(plugin, settings({"predictor.kind=echo", "l2.ahead.bytes=64"})), {"greet"}).err,
              AllOf(HasSubstr("warning"), HasSubstr("l2.ahead.bytes")));
  EXPECT_THAT(run(plugin, {"greet"}).err, HasSubstr("has no effect"));
}

}  // namespace
}  // namespace tdsim::test
