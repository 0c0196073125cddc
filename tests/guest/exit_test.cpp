// What the user is told when a guest dies, sticks, or asks for what tdsim lacks.
#include <gmock/gmock.h>

#include "harness/simulation.hpp"
#include "tdsim/machine/settings.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

class ExitStatus : public testing::TestWithParam<int> {
 protected:
  static test::Setup by(const char* way) {
    test::Setup setup = setup_for({guest_path("ending"), way, TDSIM_PROGRAM});
    setup.ranks = GetParam();
    setup.options.interval = 5000;
    return setup;
  }

  static void expect_death(const test::Setup& setup, int status, const testing::Matcher<std::string>& cause) {
    const guest::ExitStatus exit_status = simulate(setup).result.exit_status.value_or(guest::ExitStatus{});
    EXPECT_EQ(exit_status.status, status);
    EXPECT_THAT(exit_status.cause, cause);
  }

  static void expect_warning(const char* way, const char* text) {
    const Simulated simulated = simulate(by(way));
    EXPECT_EQ(simulated.effects.status, 0) << way;
    EXPECT_THAT(simulated.warnings, ElementsAre(HasSubstr(text)));
  }
};

TEST_P(ExitStatus, ByASignalNamesItWithItsAddressAndSymbol) {
  expect_death(by("abort"), 134, HasSubstr("SIGABRT"));
  expect_death(by("kill"), 137, HasSubstr("SIGKILL"));
  for (const char* way : {"fault", "handled"})
    expect_death(by(way), 139, AllOf(HasSubstr("SIGSEGV"), HasSubstr("address 0x1234"), HasSubstr("(read_nowhere+0x")));
  expect_death(by("null"), 139, HasSubstr("at pc 0x0 (called from main+0x"));
}

TEST_P(ExitStatus, ByAnInstructionOutsideTheMachineNamesItAndTheSettingThatAllowsIt) {
  expect_death(by("vector"), 132,
               AllOf(HasSubstr("0x0d057557 (vsetvli a0,a0,e32,m1,ta,ma) belongs to the V extension"),
                     HasSubstr("--set isa.extensions=+v,")));
  test::Setup allowed = by("vector");
  machine::set(allowed.job.spec.machine, "isa.extensions", "+v", tables::catalog());
  EXPECT_NE(simulate(allowed).effects.status, 132);
}

TEST_P(ExitStatus, ByAFullStackSaysHowToGetMore) {
  test::Setup setup = by("deep");
  expect_death(setup, 139, HasSubstr("stack of 8MiB overflowed; give a larger --stack"));
  setup.job.spec.command.stack_size = 16 << 20;
  expect_death(setup, 0, "");
}

TEST_P(ExitStatus, ComesAfterOneWarningForWhatIsRefused) {
  expect_warning("unknown", "4321");
  expect_warning("fork", "another process");
  expect_warning("socket", "socket");
  expect_warning("exec", "not for 64-bit RISC-V");
}

TEST_P(ExitStatus, NeverWaitsForADeadlockOrASleep) {
  EXPECT_THAT([] { simulate(by("deadlock")); }, testing::ThrowsMessage<Error>(HasSubstr("deadlocked")));
  expect_death(by("sleep"), 0, "");
}

TEST_P(ExitStatus, ComesEarlyOnlyIfTheGuestTouchesMoreThanItsLimit) {
  for (const char* policy : {"functional", "exact"}) {
    const auto run = [&](const char* way, uint64_t limit) {
      test::Setup setup = by(way);
      setup.policy = policy;
      setup.job.spec.command.memory_limit = limit;
      return simulate(setup).effects.status;
    };
    EXPECT_THAT([&] { run("dense", 90 << 20); }, testing::ThrowsMessage<Error>(HasSubstr("limit of 90 MiB")));
    EXPECT_EQ(run("dense", 110 << 20), 0);
    EXPECT_EQ(run("sparse", 3000U << 20), 0);
  }
}

INSTANTIATE_TEST_SUITE_P(Ranks, ExitStatus, testing::Values(1, 3), testing::PrintToStringParamName());

}  // namespace
}  // namespace tdsim::test
