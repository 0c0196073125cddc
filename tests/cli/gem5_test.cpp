// What a program or a script that was written for gem5 finds. The operations' numbers are from gem5's m5ops.h.
#include "cli/program_test.hpp"

namespace tdsim::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class Gem5 : public ProgramTest {
 protected:
  /// Its value in each block of stats.txt.
  std::vector<double> statistic(const std::string& name) const {
    std::istringstream lines(read_file(directory / "tdsim-out/stats.txt"));
    std::vector<double> values;
    for (std::string line; std::getline(lines, line);) {
      if (line.starts_with(name + " ")) values.push_back(std::stod(line.substr(name.size())));
    }
    return values;
  }
};

TEST_F(Gem5, OperationsHaveTheirMeaningOrAWarning) {
  for (const char* number : {"0x02", "0x03", "0x07", "0x40", "0x41", "0x42", "0x5a", "0x5b"}) {
    EXPECT_EQ(run({"--quiet"}, {"m5", number}).status, 3) << number;
    EXPECT_EQ(last.err, "") << number;
  }
  for (const char* number : {"0x00", "0x01", "0x04", "0x09", "0x30", "0x31", "0x43", "0x4f", "0x50", "0x51", "0x52",
                             "0x53", "0x62", "0x70", "0x71"}) {
    EXPECT_EQ(run({"--quiet"}, {"m5", number}).out, "gave 0\n") << number;
    EXPECT_THAT(last.err, HasSubstr("no effect")) << number;
  }
  EXPECT_EQ(run({}, {"m5", "0x23"}).out, "gave 18\n");
  EXPECT_EQ(run({}, {"m5", "0x22"}).status, 9);
  EXPECT_THAT(run({}, {"m5", "0x54"}).err, HasSubstr("m5_panic"));
  EXPECT_THAT(run({}, {"m5", "0x7f"}).err, HasSubstr("SIGILL"));
}

TEST_F(Gem5, ExitEndsTheRunOnlyIfAskedAndTheSummaryNamesTheOption) {
  for (const int ranks : {1, 2}) {
    EXPECT_EQ(run({}, {"m5", "0x21"}, ranks).status, 3);
    EXPECT_THAT(last.err, HasSubstr("--stop-at-m5-exit"));
    EXPECT_EQ(run({"--stop-at-m5-exit"}, {"m5", "0x21"}, ranks).status, 0);
    EXPECT_EQ(last.out, "");
  }
}

TEST_F(Gem5, EachDumpHasABlockOfWhatWasCountedSinceTheLastReset) {
  // Before each marker the guest sets two arguments, and before each loop its counter.
  for (const Words& options :
       {Words{}, {"--policy", "functional"}, {"--policy", "logical"}, {"--clock", "cycles"}, {"--cores", "2"}}) {
    run(options, {"m5"});
    EXPECT_THAT(statistic("simInsts"),
                ElementsAre(2003, 2003 + 4003, 1003, results()["simulated"]["instructions"].get<double>()))
        << testing::PrintToString(options);
  }
  run({}, {"m5"});
  const std::vector<double> alone = statistic("system.cpu.numCycles");
  run({"--interval", "700"}, {"m5"}, 3);
  EXPECT_EQ(statistic("system.cpu.numCycles"), alone);
}

TEST_F(Gem5, NamesHaveTheRunsFigures) {
  run({"--roi", "--set", "core.clock_mhz=2500"}, {"walks", "4096", "64", "10"});
  EXPECT_THAT(statistic("system.cpu.dcache.overallMisses::total"), ElementsAre(counter("l1d.misses")));
  EXPECT_THAT(statistic("system.cpu.dcache.overallMissRate::total"), ElementsAre(testing::DoubleNear(1, 0.02)));
  EXPECT_THAT(statistic("system.l2.demandAccesses::total"), ElementsAre(counter("l2.accesses")));
  EXPECT_THAT(statistic("system.cpu.branchPred.condIncorrect"), ElementsAre(counter("predictor.mispredictions")));
  EXPECT_THAT(statistic("simTicks"), ElementsAre(400 * cycles()));
}

}  // namespace
}  // namespace tdsim::test
