#include <gmock/gmock.h>
#include <sys/stat.h>

#include "harness/simulation.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::test {
namespace {

using testing::HasSubstr;

class Guest : public testing::TestWithParam<const char*> {};

TEST_P(Guest, DoesWhatItDoesUnderQemuInEveryGearAndOnSeveralRanks) {
  test::Setup setup = setup_for({guest_path(GetParam())});
  const Effects expected = emulate(setup);
  ASSERT_FALSE(expected.out.empty());
  for (const char* policy : {"functional", "logical", "exact"}) {
    setup.policy = policy;
    const Simulated simulated = simulate(setup);
    EXPECT_EQ(simulated.effects, expected) << policy;
    EXPECT_THAT(simulated.warnings, testing::IsEmpty());
  }
  setup.ranks = 3;
  setup.interval = 700;
  EXPECT_EQ(simulate(setup).effects, expected);
}

INSTANTIATE_TEST_SUITE_P(, Guest,
                         testing::Values("algorithms", "ending", "files", "greet", "greet_dynamic", "greet_pie",
                                         "mappings", "rewrite", "signals", "threads"),
                         [](const auto& named) { return named.param; });

TEST(Linux, PassesArgumentsEnvironmentAndMoreInputThanTheJournalKeepsInMemory) {
  test::Setup setup = setup_for({guest_path("greet_pie"), "one", "two words", ""});
  setup.job.command.environment = {"GREETING=hello"};
  Dice dice(1);
  setup.input.resize(80'000'001);
  for (size_t index = 0; index < setup.input.size(); index += 7) setup.input[index] = static_cast<char>(dice.bits());
  setup.ranks = 3;
  setup.interval = 50'000;
  const Simulated simulated = simulate(setup);
  EXPECT_EQ(simulated.effects, emulate(setup));
  EXPECT_EQ(simulated.effects.status, 3);
}

TEST(Linux, ShowsTheGuestNothingOfTheHost) {
  const test::Setup setup = setup_for({guest_path("identity")});
  const Simulated first = simulate(setup);
  const mode_t mask = umask(077);
  const Simulated second = simulate(setup);
  umask(mask);
  EXPECT_EQ(first.effects, second.effects);
  EXPECT_THAT(first.effects.out, HasSubstr("1 cpus, tty 0"));
  EXPECT_THAT(first.effects.out, testing::ContainsRegex("a:.* m:.* q:.* z:"));
}

TEST(Linux, AnswersAnUnknownCallWithEnosysAndWarnsOnce) {
  test::Setup setup = setup_for({guest_path("ending"), "unknown"});
  setup.ranks = 3;
  setup.interval = 500;
  const Simulated simulated = simulate(setup);
  EXPECT_EQ(simulated.effects.status, 0);
  EXPECT_THAT(simulated.warnings, testing::ElementsAre(HasSubstr("4321")));
}

TEST(Linux, ReportsTheSignalThatKilledTheGuest) {
  const auto ending = [](const char* way) {
    return simulate(setup_for({guest_path("ending"), way})).result.ending.value_or(guest::Ending{});
  };
  EXPECT_EQ(ending("abort").status, 134);
  EXPECT_EQ(ending("fault").status, 139);
  EXPECT_THAT(ending("fault").cause, testing::AllOf(HasSubstr("SIGSEGV"), HasSubstr("0x1234")));
}

TEST(Linux, ReportsADeadlockOnAnyNumberOfRanks) {
  test::Setup setup = setup_for({guest_path("ending"), "deadlock"});
  for (const int ranks : {1, 3}) {
    setup.ranks = ranks;
    EXPECT_THAT([&] { simulate(setup); }, testing::ThrowsMessage<Error>(HasSubstr("deadlocked")));
  }
}

}  // namespace
}  // namespace tdsim::test
