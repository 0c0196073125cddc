#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "cli/launch.hpp"
#include "harness/chores.hpp"
#include "harness/simulation.hpp"
#include "tdsim/policy/policy.hpp"
#include "tdsim/predict/paper_model.hpp"
#include "tdsim/predict/prediction.hpp"

namespace tdsim::test {
namespace {

using cluster::Seconds;
using predict::paper_seconds;
using testing::HasSubstr;

TEST(PaperModel, GivesThePapersEightfoldSpeedUp) {
  EXPECT_NEAR(6042 / paper_seconds({6042, 30, 0.5, 320, 10, 0.0001}, 16), 8.0, 0.05);
}

// Worked by hand, with intervals of 10 s that take 1 s logically, on 4 nodes. Nine intervals with one failure are two
// phases, the last with five intervals.
TEST(PaperModel, TakesTheLargestOfEachThreeEquations) {
  EXPECT_NEAR(paper_seconds({90, 10, 4, 9, 1, 0.1}, 4), (11 + 12) + (21 + 16), 1e-9) << "1 and 4";
  EXPECT_NEAR(paper_seconds({90, 10, 0.8, 9, 1, 0.1}, 4), (11 + 2 + 0.8) + (21 + 2 + 1.6), 1e-9) << "2 and 5";
  EXPECT_NEAR(paper_seconds({90, 10, 0.1, 9, 1, 0}, 4), (10 + 3) + (20 + 3 + 0.1), 1e-9) << "3 and 6";
}

// Five intervals with no failure end in a phase of one. Equation 5 would give 11 - 1 + 4, and equation 4 gives 11.
TEST(PaperModel, LeavesOutEquation5IfThereIsNoLastNodeButOne) {
  EXPECT_NEAR(paper_seconds({50, 10, 4, 5, 0, 0.1}, 4), (11 + 12) + 11, 1e-9);
}

// On two nodes with 10 failures and a free logical mode, P phases of 2P + 10 intervals take (P + 10) / (2P + 10) of
// the sequential time and P + 10 verifications. With 250 s and 1 s, that is least where (P + 5) squared is 625.
TEST(PaperModel, FindsTheBestNumberOfIntervals) {
  EXPECT_EQ(predict::best_intervals({250, 1e12, 1, 1000, 10, 0}, 2), 50U);
}

/// A billion instructions that take 100 s in detail, and that cost nothing else.
predict::CostProfile ideal_profile() {
  predict::CostProfile profile;
  profile.points.push_back({.position = InstructionCount(1'000'000'000), .detailed = Seconds(100)});
  return profile;
}

enum class Guests : bool { one_each, shared };

predict::ModelledRun model(const predict::CostProfile& profile, int ranks, std::optional<uint64_t> length = {},
                           Guests guests = Guests::one_each, const cluster::Description& cluster = {}) {
  timediv::DefaultIntervals intervals(length);
  job::Job job;
  job.options.shares_guest = guests == Guests::shared;
  return predict::model_run(job, profile, intervals, ranks, cluster);
}

// Ranks can finish up to one interval apart. On so few ranks the longest is 3M instructions, or 0.3 s.
TEST(ModelledRun, SharesTheWorkEvenlyIfNothingElseCostsAnything) {
  for (const int ranks : {1, 2, 7, 16}) {
    EXPECT_GE(model(ideal_profile(), ranks).time.count(), 100.0 / ranks);
    EXPECT_LT(model(ideal_profile(), ranks).time.count(), 100.0 / ranks + 0.3);
  }
}

// The guest is executed twice, for the functional pass and for the host, and 8 ranks share that cost.
TEST(ModelledRun, ChargesOneRankOfAHostForTheFunctionalModeIfTheyShareAGuest) {
  predict::CostProfile profile = ideal_profile();
  profile.points.back().functional = Seconds(2);
  EXPECT_NEAR(model(profile, 8, {}, Guests::shared).time.count(), (100 + 2 + 2) / 8.0, 0.3);
  EXPECT_NEAR(model(profile, 8, {}, Guests::shared, {.ranks_per_host = 2}).time.count(), (100 + 2 + 4 * 2) / 8.0, 0.3);
}

TEST(ModelledRun, SpreadsThePreviewsButIsNoFasterThanTheSlowestWarmingRank) {
  predict::CostProfile profile = ideal_profile();
  profile.points.back().logical = Seconds(20);
  EXPECT_NEAR(model(profile, 16, {}, Guests::shared).time.count(), (100 + 20) / 16.0, 0.4);
  profile.logical_shares = {.preview = 0.25, .other_predictors = 0.75};
  EXPECT_NEAR(model(profile, 64, {}, Guests::shared).time.count(), 15, 1);
}

// Each of 8 ranks runs functionally through the 7/8 of the run that others simulate, and rank 0 once more through all.
TEST(ModelledRun, ChargesEveryRankForTheFunctionalModeAndRank0ForTheFunctionalPass) {
  predict::CostProfile profile = ideal_profile();
  profile.points.back().functional = profile.points.back().logical = Seconds(2);
  const predict::ModelledRun modelled = model(profile, 8);
  EXPECT_NEAR(modelled.time.count(), (100 + 7 * 2 + 2) / 8.0, 0.2);
  EXPECT_NEAR(modelled.losses.functional, (7 * 2 * 7 / 8.0 + 2) / 116, 0.01);
}

TEST(ModelledRun, IsNoFasterThanWarmingTheChainTheInputOrWhatCannotBeDivided) {
  predict::CostProfile profile = ideal_profile();
  profile.points.back().logical = Seconds(20);
  EXPECT_NEAR(model(profile, 16).time.count(), 20, 1);

  profile = ideal_profile();
  profile.link = Seconds(0.05);
  const predict::ModelledRun chained = model(profile, 16, 1'000'000);
  EXPECT_NEAR(chained.time.count(), 1000 * 0.05, 1);
  EXPECT_GT(chained.losses.chain, 0.8);

  profile = ideal_profile();
  profile.points.back().bytes = 4e9;
  EXPECT_NEAR(model(profile, 16, {}, Guests::one_each, {8, {Seconds(0), 1e9}}).time.count(), 8 * 4, 4)
      << "one port carries it to the eight ranks of the other host";

  profile = ideal_profile();
  profile.undivided = Seconds(30);
  EXPECT_NEAR(model(profile, 10).time.count(), 30 + 10, 0.1);
}

// The model is given the costs that a real run has just measured, so the host's speed and its noise cancel out. What is
// left is whether it schedules the work as the engine does. The run has so few intervals that this decides its time:
// with 4 ranks and 5 intervals, it takes two intervals' time, which is 60% more than an even share.
TEST(ModelledRun, GivesTheProjectedTimeOfARealRunFromThatRunsOwnCosts) {
  using cluster::Activity;
  constexpr uint64_t length = 12'000'000;
  for (const uint64_t intervals : {5U, 24U}) {
    test::Setup setup = setup_for({guest_path("frames"), "2000", "6000"});
    setup.input = "a";
    setup.ranks = 4;
    setup.job.spec.max = length;
    setup.options.interval = length / intervals + 1;
    job::Result real = simulate(setup).result;
    ASSERT_EQ(real.instructions(), length);
    const auto total = [&real](Activity activity) {
      double seconds = 0;
      for (cluster::RankUsage& rank : real.ranks) seconds += rank[activity];
      return seconds;
    };
    predict::CostProfile profile;
    profile.points.push_back({InstructionCount(length), Seconds(total(Activity::functional_pass)),
                              Seconds(total(Activity::logical)), Seconds(total(Activity::detailed))});
    profile.verifying = total(Activity::verifying) / total(Activity::detailed);
    profile.repair = total(Activity::repair) / total(Activity::detailed);
    // Rank 0's clock has also counted the tests that ran before on its thread.
    const double projected = real.projected.count() - real.ranks[0][Activity::other];
    EXPECT_NEAR(model(profile, 4, setup.options.interval).time.count() / projected, 1, 0.3) << intervals;
  }
}

nlohmann::json predicted_in(const Scratch& directory) {
  return nlohmann::json::parse(read_file(directory / "tdsim-out/results.json"));
}

TEST(Predict, LeavesTheGuestsFilesAloneShowsNoneOfItsOutputAndFindsItsLength) {
  const Scratch directory;
  prepare_chores(directory);
  const auto before = directory.files();
  const std::vector<std::string> job{"--set", "core.rob=32", "--", guest_path("chores"), "100", "it's"};
  std::vector<std::string> arguments{"predict", "--ranks", "16,2"};
  arguments.insert(arguments.end(), job.begin(), job.end());
  const Finished finished = launch(1, arguments, directory, "input");
  ASSERT_EQ(finished.status, 0) << finished.err;
  EXPECT_THAT(finished.out,
              testing::AllOf(testing::Not(HasSubstr(" -1\n")), HasSubstr("sbatch --ntasks="),
                             HasSubstr("mpirun.sbatch --set core.rob=32 -- "), HasSubstr(R"( 100 'it'\''s')")));
  nlohmann::json predicted = predicted_in(directory);
  auto after = directory.files();
  after.erase("tdsim-out/results.json");
  after.erase("tdsim-out/report.html");
  EXPECT_TRUE(after == before);
  EXPECT_EQ(predicted["predictions"][0]["ranks"], 16);
  EXPECT_THAT(predicted["predictions"][1]["speedup"].get<double>(), testing::AllOf(testing::Gt(0), testing::Le(2)));

  arguments = {"run", "--policy", "functional"};
  arguments.insert(arguments.end(), job.begin(), job.end());
  EXPECT_THAT(launch(1, arguments, directory, "input").out, HasSubstr(" -1\n"));
  EXPECT_EQ(predicted["profile"]["instructions"], predicted_in(directory)["simulated"]["instructions"]);
}

TEST(Predict, TakesAnyRunHoweverItEnds) {
  const auto forecast_of = [](test::Setup setup) {
    const Scratch directory;
    setup.job.host_environment.working_directory = setup.job.scratch_directory = directory.path();
    return predict::forecast(setup.job,
                             [](auto interval) { return std::make_unique<timediv::DefaultIntervals>(interval); },
                             {1, 2, 64, 1024});
  };
  Dice dice(1);
  for (const char* name : {"algorithms", "ending", "faults", "marked", "parallel", "rewrite", "threads"}) {
    for (int round = 0; round < 4; ++round) {
      test::Setup setup = setup_for({guest_path(name)});
      setup.job.spec.machine = with_cores(random_machine(dice), round == 3 ? 4 : 1);
      setup.job.spec.roi = name == std::string("marked");
      if (round == 1) setup.job.spec.skip = dice.between(1, 200'000);
      if (round == 2) setup.job.spec.max = dice.between(1, 200'000);
      for (const predict::Prediction& one : forecast_of(setup).predictions)
        EXPECT_TRUE(one.seconds > 0 && one.seconds < 1e3 && one.speedup <= one.ranks) << name << ", round " << round;
    }
  }
}

TEST(Predict, PromisesNothingForThreadsOnSeveralCoresAndNamesAScriptThatIsThere) {
  const Scratch directory;
  for (const Words& rest : {Words{guest_path("tasks"), "queens", "11", "1"}, {"--roi", guest_path("clocks"), "work"}}) {
    const Finished finished = launch(1, joined({"predict", "--cores", "4", "--ranks", "16"}, rest), directory);
    nlohmann::json results = nlohmann::json::parse(read_file(directory / "tdsim-out/results.json"));
    EXPECT_LT(results["predictions"][0]["speedup"], 1.2) << finished.out;
    EXPECT_EQ(results["recommended"]["ranks"], 1);
    const std::string line = results["recommended"]["sbatch"];
    const size_t path = line.find(" /") + 1;
    EXPECT_TRUE(std::filesystem::exists(directory / line.substr(path, line.find(' ', path) - path))) << line;
  }
}

TEST(Predict, AllowsForThePagesThatAGuestFrees) {
  const Scratch directory;
  launch(1, {"predict", "--ranks", "1,4", guest_path("demands"), "peak", "128"}, directory);
  nlohmann::json rows = nlohmann::json::parse(read_file(directory / "tdsim-out/results.json"))["predictions"];
  EXPECT_GE(rows[1].value("bytes_per_rank", 0.0) - rows[0].value("bytes_per_rank", 0.0), 128 << 20)
      << "a rank logs them";
}

TEST(Predict, EvaluatesThePapersModelWithoutAProgram) {
  const Scratch directory;
  const Finished finished =
      launch(1,
             {"predict", "--sequential-time", "6042", "--ratio", "30", "--verify-time", "0.5", "--intervals", "320",
              "--failures", "10", "--overlap-fraction", "0.0001", "--ranks", "16"},
             directory);
  EXPECT_THAT(finished.out, testing::AllOf(HasSubstr("a speed-up of 8.0"), HasSubstr("the best")));
  EXPECT_NEAR(predicted_in(directory)["predictions"][0]["speedup"].get<double>(), 8.0, 0.05);
}

}  // namespace
}  // namespace tdsim::test
