// The approximate policy against the exact one, and against itself on other ranks.
#include <gmock/gmock.h>

#include "harness/saved_notes.hpp"
#include "harness/simulation.hpp"

namespace tdsim::test {
namespace {

Setup approximately(Setup setup, uint64_t interval, int ranks = 1) {
  setup.policy = "approximate";
  setup.options.interval = interval;
  setup.ranks = ranks;
  return setup;
}

class Approximate : public testing::TestWithParam<uint64_t> {};

TEST_P(Approximate, CountsEveryInstructionOnceAndRepeatsOnAnyRanks) {
  int resumes = 0;
  for (uint64_t seed = 12 * GetParam(); seed < 12 * (GetParam() + 1); ++seed) {
    Dice dice(seed);
    const auto name =
        dice.pick<std::string>({"algorithms", "files", "marked", "marked", "signals", "threads", "rewrite"});
    test::Setup setup = setup_for({guest_path(name)});
    job::Spec& spec = setup.job.spec;
    spec.roi = name == "marked";
    spec.machine = random_machine(dice);
    if (dice.one_in(3)) spec.skip = dice.between(0, 20'000);
    if (dice.one_in(3)) spec.warming = dice.between(1, 30'000);
    const uint64_t interval = dice.between(100, dice.pick<uint64_t>({3000, 30'000}));
    spec.max = dice.between(1, 40 * interval);
    if (dice.one_in(5)) setup.checkpoint = InstructionCount(dice.between(1, 2000));
    setup.job.options.warming_chunk = dice.between(1, 20 * interval);
    setup.job.options.shares_guest = !dice.one_in(4);
    setup.job.options.composes_from = dice.pick<uint64_t>({0, 64, 2000});
    SCOPED_TRACE(testing::Message() << "seed " << seed << ": " << name << ", interval " << interval);

    const Simulated exact = simulate(setup);
    SavedNotes notes;
    test::Setup saving = approximately(setup, interval);
    saving.job.monitor.sink = &notes;
    const Simulated alone = simulate(saving);
    const Simulated divided = simulate(approximately(setup, interval, dice.pick<int>({2, 3, 6, 11, 26})));
    ASSERT_EQ(alone.effects, exact.effects);
    ASSERT_EQ(divided.effects, exact.effects);
    ASSERT_EQ(divided.result.counters, alone.result.counters);
    const machine::Counters& counted = alone.result.counters;
    ASSERT_EQ(counted["instructions"], exact.result.counters["instructions"]);
    // A cut is made by what has been dispatched, so two neighbours may have committed up to a window apart there.
    const uint64_t slack = (alone.result.estimate.value().units - 1) * spec.machine.window();
    ASSERT_LE(counted["core.loads"], exact.result.counters["core.loads"] + slack);
    ASSERT_GE(counted["core.loads"] + slack, exact.result.counters["core.loads"]);

    if (!notes.all.empty()) {
      test::Setup resumed = approximately(setup, interval, dice.pick<int>({1, 4}));
      resumed.job.notes = dice.pick(notes.all);
      const job::Result result = simulate(resumed).result;
      ASSERT_EQ(result.counters, counted);
      resumes += result.resumed_instructions != 0 ? 1 : 0;
    }

    setup.job.options.warming_chunk.reset();
    setup.job.options.shares_guest = true;
    const Simulated previewed = simulate(approximately(setup, interval, 3));
    setup.job.options.shares_guest = false;
    ASSERT_EQ(previewed.result.counters, simulate(approximately(setup, interval)).result.counters)
        << "one chunk must be warmed as by one logical run";
  }
  EXPECT_GT(resumes, 2);
}

INSTANTIATE_TEST_SUITE_P(Seeds, Approximate, testing::Range<uint64_t>(0, 3));

TEST(ApproximateRun, IsExactWithOneIntervalAndHoldsTheExactCyclesWithMany) {
  for (const char* preset : {"classic", "modern"}) {
    test::Setup setup = setup_for({guest_path("phases"), "lookup", "60"});
    setup.job.spec.machine = machine::preset(preset).value();
    const uint64_t exact = simulate(setup).result.counters["cycles"];
    const job::Estimate whole = simulate(approximately(setup, 1'000'000'000)).result.estimate.value();
    EXPECT_EQ(whole.counters.value()["cycles"], exact);
    EXPECT_EQ(whole.cycles_high, whole.cycles_low);

    const job::Estimate divided = simulate(approximately(setup, 200'000, 3)).result.estimate.value();
    EXPECT_GT(divided.units, 8U);
    EXPECT_THAT(exact, testing::AllOf(testing::Ge(divided.cycles_low), testing::Le(divided.cycles_high))) << preset;
    EXPECT_LT(divided.cycles_high - divided.cycles_low, exact / 5) << preset;
  }
}

}  // namespace
}  // namespace tdsim::test
