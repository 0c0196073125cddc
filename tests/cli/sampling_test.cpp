#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "cli/launch.hpp"
#include "cli/results.hpp"

namespace tdsim::test {
namespace {

using nlohmann::json;
using testing::HasSubstr;

TEST(SampledRun, HasAnEstimateAndNoExactCyclesAndIsTheSameUnderMpirun) {
  const Scratch directory;
  const std::vector<std::string> command{"run", "--policy",           "loop", "--error",
                                         "3%",  guest_path("frames"), "200",  "6000"};
  const Finished alone = launch(1, command, directory);
  EXPECT_EQ(alone.status, 3);
  EXPECT_THAT(alone.err, testing::AllOf(HasSubstr("an estimated"), HasSubstr("the loop at main+0x")));
  EXPECT_THAT(read_file(directory / "tdsim-out/stats.txt"), HasSubstr("estimate.cyclesLow"));
  const json results = results_in(directory);
  const json& estimate = results.at("estimate");
  EXPECT_EQ(results.at("simulated"), (json{{"instructions", estimate.at("instructions")}, {"exit_status", 3}}));
  EXPECT_LT(estimate.at("cycles_low"), estimate.at("cycles"));
  EXPECT_LT(estimate.at("cycles"), estimate.at("cycles_high"));
  EXPECT_EQ(estimate.at("units"), 200);
  EXPECT_GT(estimate.at("counters").at("l2.misses"), 0);
  uint64_t stack = 0;
  for (const json& cycles : estimate.at("cpi_stack")) stack += cycles.get<uint64_t>();
  EXPECT_EQ(stack, estimate.at("cycles"));

  const std::string log = read_file(directory / "log");
  std::filesystem::remove(directory / "log");
  EXPECT_EQ(launch(3, command, directory).out, alone.out);
  EXPECT_EQ(results_in(directory).at("estimate"), estimate);
  EXPECT_EQ(read_file(directory / "log"), log);
}

/// The rare phase has under 1% of the instructions, and a seventh of the cycles or more.
TEST(SampledRun, HoldsTheExactCyclesInItsIntervalDespiteARarePhase) {
  const Scratch directory;
  for (const char* kind : {"chase", "lookup"}) {
    const Words rest{"--machine", "modern", guest_path("phases"), kind, "600"};
    launch(2, joined({"run"}, rest), directory);
    const double exact = results_in(directory)["simulated"]["cycles"];
    for (const char* policy : {"periodic", "simpoint", "loop"}) {
      for (const char* seed : {"1", "2"}) {
        launch(1, joined({"run", "--policy", policy, "--error", "3%", "--seed", seed}, rest), directory);
        const nlohmann::json estimate = results_in(directory)["estimate"];
        EXPECT_LT(estimate["detailed_fraction"], 0.5) << kind << ", " << policy;
        EXPECT_NEAR(estimate["cycles"], exact,
                    2 * (estimate["cycles_high"].get<double>() - estimate["cycles"].get<double>()))
            << kind << ", " << policy;
      }
    }
  }
}

class StoredProfiles : public testing::TestWithParam<const char*> {};
INSTANTIATE_TEST_SUITE_P(Formats, StoredProfiles, testing::Values("profile-1", "profile-2", "profile-3"));

TEST_P(StoredProfiles, GiveWhatNewOnesDo) {
  const Scratch directory;
  std::filesystem::copy(std::filesystem::path(TDSIM_SAMPLES) / GetParam(), directory.path());
  for (const std::string policy : {"simpoint", "loop", "task"}) {
    ASSERT_TRUE(std::filesystem::exists(directory / policy));
    const Finished finished = launch(1, {"run", "--policy", policy, "--profile", policy, "./program"}, directory);
    ASSERT_EQ(finished.status, 7) << finished.err;
    const json stored = results_in(directory).at("estimate");
    EXPECT_EQ(stored.at("simulated_all"), false);
    launch(1, {"run", "--policy", policy, "./program"}, directory);
    EXPECT_EQ(results_in(directory).at("estimate"), stored);
  }
}

}  // namespace
}  // namespace tdsim::test
