// Nothing that a user gives is ignored in silence.
#include "cli/program_test.hpp"

namespace tdsim::test {
namespace {

using testing::HasSubstr;

class Warnings : public ProgramTest {
 protected:
  std::string of(const Words& options, int ranks = 1) {
    return run(joined({"--quiet"}, options), {"walks", "8", "1", "9000"}, ranks).err;
  }
};

TEST_F(Warnings, NameEachOptionAndSettingThatHasNoEffect) {
  for (const auto& [options, name] : std::vector<std::pair<Words, std::string>>{
           {{"--warming", "1k"}, "--warming"},
           {{"--interval", "1k"}, "--interval"},
           {{"--policy", "functional", "--skip", "1k", "--warming", "1k"}, "--warming"},
           {{"--policy", "functional", "--machine", "classic"}, "--machine"},
           {{"--policy", "logical", "--set", "core.rob=32"}, "core.rob"},
           {{"--policy", "logical", "--clock", "cycles"}, "--clock"},
           {{"--policy", "periodic", "--recovery", "interval"}, "--recovery"},
           {{"--policy", "loop", "--interval", "5k"}, "--interval"},
           {{"--ranks-per-host", "2"}, "--ranks-per-host"},
           {{"--port-gbits", "10"}, "--port-gbits"},
           {{"--latency-us", "5"}, "--latency-us"},
           {{"--cflags", "-O3"}, "--cflags"},
           {{"--max", "5", "--max", "6"}, "--max 5"},
           {{"--set", "core.rob=8", "--set=core.rob=32"}, "core.rob=8"},
           {{"--set", "l3.ways=2"}, "l3.ways"},
           {{"--set", "predictor.history=5"}, "predictor.history"},
           {{"--set", "l1d.prefetch_degree=3"}, "l1d.prefetch_degree"},
           {{"--machine", directory.write("own.toml", "[memory]\nrow_miss_latency = 123\n")},
            "memory.row_miss_latency"}}) {
    EXPECT_THAT(of(options), HasSubstr(name + " has no effect")) << testing::PrintToString(options);
    EXPECT_EQ(last.status, 0) << last.err;
  }
  EXPECT_THAT(of({"--policy", "functional"}, 2), HasSubstr("other ranks have no effect"));
}

TEST_F(Warnings, AreAbsentForTheInstructionSetOfAFunctionalRun) {
  EXPECT_EQ(of({"--policy", "functional", "--machine", "modern"}), "");
  EXPECT_EQ(of({"--policy", "functional", "--set", "isa.extensions=+v", "--set", "vector.length=512"}), "");
}

TEST_F(Warnings, AreAbsentForAClusterWhoseLinksShowInTheProjectedTime) {
  EXPECT_THAT(of({"--latency-us", "5"}, 3), HasSubstr("this run takes one host"));
  const auto projected = [this](const Words& link) {
    EXPECT_EQ(of(joined({"--ranks-per-host", "1"}, link), 3), "");
    return results()["host"]["projected_seconds"].get<double>();
  };
  // Work reaches another host and comes back, and the tables of a guess alone are over 10 KB.
  EXPECT_GT(projected({"--latency-us", "1000000"}), 2);
  EXPECT_GT(projected({"--port-gbits", "0.001", "--interval", "5k"}), 10e3 * 8 / 1e6);
}

TEST_F(Warnings, NameWhatIsClamped) {
  EXPECT_THAT(of({"--set", "core.fetch_width=8"}), HasSubstr("core.fetch_width counts only in part"));
  EXPECT_THAT(of({"--set", "predictor.kind=gshare", "--set", "predictor.history=20"}),
              HasSubstr("predictor.history counts only in part"));
}

TEST_F(Warnings, AreAbsentWhereEverythingCounts) {
  for (const char* preset : {"classic", "modern", "little"}) {
    EXPECT_EQ(of({"--machine", preset}), "");
    EXPECT_EQ(
        of({"--machine", directory.write("all.toml", launch(1, {"machine", "--machine", preset}, directory).out)}), "");
  }
  EXPECT_EQ(of({"--roi", "--warming", "1k", "--set", "core.rob=32", "--env", "A=1", "--env", "B=2"}), "");
  EXPECT_EQ(of({"--interval", "5k", "--overlap", "100", "--warming", "1k", "--recovery", "interval"}, 2), "");
}

TEST_F(Warnings, OfATraceRunAreForWhatCountsInNoConfiguration) {
  directory.write("trace.din", "0 100\n");
  last = launch(1,
                {"trace", "run", "--quiet", "--set", "core.rob=8,16", "--set", "l1d.ways=1,2", "--set",
                 "l1d.replacement=fifo", "trace.din"},
                directory);
  EXPECT_EQ(last.err, "tdsim: warning: core.rob has no effect, since this run has no timing\n");
}

TEST_F(Warnings, DoNotCallARefusedRunUnfinished) {
  EXPECT_EQ(run({"--roi"}, {"algorithms"}).status, 125);
  EXPECT_EQ(of({}), "");
}

TEST_F(Warnings, TheSummaryNamesTheMachine) {
  EXPECT_THAT(run({}, {"m5"}).err, testing::AllOf(HasSubstr("machine: classic"), HasSubstr("1990s")));
  EXPECT_THAT(run({"--machine", "little", "--set", "l1d.ways=2"}, {"m5"}).err,
              HasSubstr("machine: little with l1d.ways=2"));
}

}  // namespace
}  // namespace tdsim::test
