#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "cli/launch.hpp"
#include "harness/chores.hpp"
#include "harness/simulation.hpp"
#include "tdsim/policy/policies.hpp"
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

// On two nodes with 10 failures and a free logical gear, P phases of 2P + 10 intervals take (P + 10) / (2P + 10) of
// the sequential time and P + 10 verifications. With 250 s and 1 s, that is least where (P + 5) squared is 625.
TEST(PaperModel, FindsTheBestNumberOfIntervals) {
  EXPECT_EQ(predict::best_intervals({250, 1e12, 1, 1000, 10, 0}, 2), 50U);
}

/// A billion instructions that take 100 s in detail, and that cost nothing else.
timediv::Profile ideal_profile() {
  timediv::Profile profile;
  profile.course.push_back({.position = InstructionCount(1'000'000'000), .detailed = Seconds(100)});
  return profile;
}

timediv::Rehearsal rehearse(const timediv::Profile& profile, int ranks) {
  return timediv::rehearse({}, profile, *policy::make_policy("exact", {}), ranks);
}

TEST(Rehearsal, SharesTheWorkEvenlyIfNothingElseCostsAnything) {
  for (const int ranks : {1, 2, 7, 16})
    EXPECT_NEAR(rehearse(ideal_profile(), ranks).time.count() * ranks, 100 + 2 * std::log2(ranks), 2)
        << "with the allowance for a crowded host";
}

TEST(Rehearsal, ChargesEveryRankForTheFunctionalGearAndRank0ForScouting) {
  timediv::Profile profile = ideal_profile();
  profile.course.back().functional = profile.course.back().logical = Seconds(2);
  const timediv::Rehearsal rehearsal = rehearse(profile, 8);
  EXPECT_NEAR(rehearsal.time.count(), 1.06 * (100 + 7 * 2 + 2) / 8.0, 0.3);
  EXPECT_NEAR(rehearsal.losses.functional, (7 * 2 * 7 / 8.0 + 2) / 116, 0.01);
}

TEST(Rehearsal, IsNoFasterThanThePathfinderTheChainTheInputOrWhatCannotBeDivided) {
  timediv::Profile profile = ideal_profile();
  profile.course.back().logical = Seconds(20);
  EXPECT_NEAR(rehearse(profile, 16).time.count(), 1.08 * 20, 1);

  profile = ideal_profile();
  profile.link = Seconds(0.05);
  const timediv::Rehearsal chained = timediv::rehearse({}, profile, *policy::make_policy("exact", {1'000'000}), 16);
  EXPECT_NEAR(chained.time.count(), 1000 * 0.05, 1);
  EXPECT_GT(chained.losses.chain, 0.8);

  profile = ideal_profile();
  profile.course.back().bytes = 40 * 1e9 / 8;
  EXPECT_NEAR(rehearse(profile, 16).time.count(), 40, 4);

  profile = ideal_profile();
  profile.undivided = Seconds(30);
  EXPECT_NEAR(rehearse(profile, 10).time.count(), 30 + 1.066 * 10, 0.5);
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
    setup.job.surroundings.working_directory = setup.job.scratch_directory = directory.path();
    return predict::forecast(setup.job,
                             [](auto interval) { return policy::make_policy("exact", {.interval = interval}); },
                             {1, 2, 64, 1024});
  };
  Dice dice(1);
  for (const char* name : {"algorithms", "ending", "faults", "marked", "parallel", "rewrite", "threads"}) {
    for (int round = 0; round < 4; ++round) {
      test::Setup setup = setup_for({guest_path(name)});
      setup.job.machine = with_cores(random_machine(dice), round == 3 ? 4 : 1);
      setup.job.roi = name == std::string("marked");
      if (round == 1) setup.job.begin = InstructionCount(dice.between(1, 200'000));
      if (round == 2) setup.job.limit = InstructionCount(dice.between(1, 200'000));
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
