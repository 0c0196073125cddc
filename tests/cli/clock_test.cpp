// What a guest that times itself is told.
#include "cli/program_test.hpp"

namespace tdsim::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

class GuestClock : public ProgramTest {
 protected:
  /// A round of the guest's loop takes 7 cycles of half a nanosecond, and has 3 instructions.
  const Words timed{"--clock", "cycles", "--set", "latency.multiply=7", "--set", "core.clock_mhz=2000"};
};

TEST_F(GuestClock, FollowsTheCyclesAtTheMachinesFrequency) {
  for (const Words& more : {Words{}, {"--roi"}, {"--machine", "little"}}) {
    run(joined(more, timed), {"clocks", "work"});
    EXPECT_THAT(printed_numbers(), ElementsAre(DoubleNear(7e6, 3000), DoubleNear(3.5e6, 3000), DoubleNear(3.5e6, 3000)))
        << last.err;
    EXPECT_THAT(last.err, Not(HasSubstr("counted instructions")));
  }
}

TEST_F(GuestClock, CountsInstructionsByDefaultAndTheSummarySaysSo) {
  for (const Words& options : {Words{}, {"--policy", "functional"}, {"--policy", "periodic", "--clock", "cycles"}}) {
    run(options, {"clocks", "work"});
    EXPECT_THAT(printed_numbers(), testing::Each(DoubleNear(3e6, 200)));
    EXPECT_THAT(last.err, HasSubstr("read a clock, which counted instructions"));
  }
  EXPECT_THAT(run({}, {"walks", "8", "1", "1"}).err, Not(HasSubstr("clock")));
}

TEST_F(GuestClock, FiresTimersAndEndsSleepsInSimulatedTime) {
  run(timed, {"clocks", "timer"});
  EXPECT_THAT(printed_numbers().at(0), DoubleNear(20 * 2000 + 500, 500));
  run(timed, {"clocks", "sleep"});
  EXPECT_THAT(printed_numbers(), ElementsAre(DoubleNear(2e9, 1000)));
}

TEST_F(GuestClock, KeepsOneUnitWhenThreadsBegin) {
  run({"--cores", "4"}, {"clocks", "threads"});
  EXPECT_THAT(printed_numbers().at(0) / printed_numbers().at(1), DoubleNear(3.75, 0.25));
  run({"--cores", "4", "--clock", "instructions"}, {"clocks", "threads"});
  EXPECT_NEAR(printed_numbers().at(0), 3 * 400'000, 100);
}

TEST_F(GuestClock, LeavesARunDividedBetweenReadingsAndExact) {
  const std::string alone = run(timed, {"clocks", "work"}).out;
  const nlohmann::json sequential = results()["simulated"];
  EXPECT_EQ(run(timed, {"clocks", "work"}, 3).out, alone);
  EXPECT_EQ(results()["simulated"], sequential);
  EXPECT_LT(results()["host"]["undivided_instructions"], 1'500'000);
}

TEST_F(GuestClock, IsTheRunsOwnInAPipelineTrace) {
  run(joined(timed, {"--konata", "log", "--konata-range", "0..1M"}), {"clocks"});
  const std::string trace = read_file(directory / "log");
  std::istringstream lines(trace);
  uint64_t retired = 0;
  for (std::string line; std::getline(lines, line);)
    retired += line.starts_with("R\t") && line.ends_with("\t0") ? 1U : 0U;
  EXPECT_EQ(retired, results()["simulated"]["instructions"]) << "the guest's path depends on its readings";
}

}  // namespace
}  // namespace tdsim::test
