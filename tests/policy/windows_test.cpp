// The policies that sample windows. The exact policy gives the reference.
#include <fmt/format.h>

#include "harness/saved_notes.hpp"
#include "policy/sampled.hpp"

namespace tdsim::test {
namespace {

Setup frames(const std::string& policy, const std::string& program = "frames") {
  return sampled(policy, {program, "240", "6000"});
}

struct LoopCount {
  std::string place;
  uint64_t iterations;
};

std::vector<LoopCount> loops_in(const job::Estimate& estimate) {
  std::vector<LoopCount> loops;
  for (const job::Record& loop : estimate.lists.at(0).second)
    loops.push_back({std::get<std::string>(loop.at(0).second), std::get<uint64_t>(loop.at(1).second)});
  return loops;
}

class Windows : public testing::TestWithParam<std::string> {};

TEST_P(Windows, HoldTheTruthNineTimesInTenAndEstimateEveryCounter) {
  test::Setup setup = frames(GetParam());
  setup.options.error = 0.04;
  const Simulated truth = exactly(setup);
  int held = 0;
  for (setup.options.seed = 0; setup.options.seed < 20; ++setup.options.seed) {
    const Simulated estimate = simulate(setup);
    expect_close(estimate, truth, 0.05, 0.5);
    EXPECT_LE(static_cast<double>(estimate.result.estimate->cycles_high),
              1.04 * static_cast<double>(estimate.result.counters["cycles"]));
    EXPECT_EQ(estimate.result.counters["instructions"], truth.result.counters["instructions"]);
    EXPECT_LT(error_in("l1d.misses", estimate, truth), 0.2);
    EXPECT_LT(error_in("predictor.mispredictions", estimate, truth), 0.2);
    held += holds(estimate, truth) ? 1 : 0;
  }
  EXPECT_GE(held, 18);
}

TEST_P(Windows, GiveTheSameEstimateOnAnyRanksWithAnyMachineAndEngine) {
  Dice dice(GetParam().size());
  for (int round = 0, tries = 0; round < 5; ++tries) {
    ASSERT_LT(tries, 8) << "too few of the runs were sampled";
    const bool has_threads = round == 0;
    test::Setup setup = sampled(GetParam(), {has_threads ? "frames_openmp" : "frames", "100", "4000"});
    setup.job.spec.machine = with_cores(random_machine(dice), has_threads ? 3 : 1);
    setup.job.spec.skip = dice.between(0, 1) * 300'000;
    setup.options = {.interval = 10'000, .error = 0.3, .seed = dice.bits() >> 20, .overlap = dice.between(0, 9000)};
    if (dice.one_in(2)) setup.options.warming = dice.between(0, 100'000);
    const Simulated alone = simulate(setup);
    if (!alone.result.estimate->counters) continue;  // On this machine, all of the run was needed.
    setup.ranks = static_cast<int>(dice.between(2, 5));
    setup.job.options.engine = round == 1 ? logical::Engine::interpreter : logical::Engine::eager_jit;
    const Simulated spread = simulate(setup);
    expect_same(alone, spread);
    EXPECT_GT(spread.result.ranks[1].seconds[static_cast<size_t>(cluster::Activity::detailed)], 0);
    ++round;
  }
}

TEST_P(Windows, AreMoreForASmallerError) {
  test::Setup setup = sampled(GetParam(), {"frames", "1000", "6000"});
  setup.options.error = 0.1;
  const job::Estimate rough = *simulate(setup).result.estimate;
  setup.options.error = 0.004;
  const job::Estimate fine = *simulate(setup).result.estimate;
  EXPECT_GT(fine.detailed_instructions, rough.detailed_instructions);
  EXPECT_LE(static_cast<double>(fine.cycles_high - fine.cycles_low), 0.00801 * static_cast<double>(fine.cycles_high));
}

TEST_P(Windows, CountOnlyTheMeasuredPart) {
  test::Setup setup = frames(GetParam());
  setup.options.error = 0.05;
  setup.job.spec.skip = 3'000'000;
  setup.job.spec.max = 11'000'000;
  const Simulated estimate = simulate(setup);
  expect_close(estimate, exactly(setup), 0.05, 0.5);
  EXPECT_EQ(estimate.result.instructions(), 11'000'000U);
}

INSTANTIATE_TEST_SUITE_P(Policies, Windows, testing::Values("periodic", "simpoint", "loop"),
                         [](const auto& one) { return one.param; });

TEST(Sampling, SimulatesAllOfAShortRunAndSaysSo) {
  for (const char* policy : {"periodic", "simpoint", "loop", "task"}) {
    for (const char* name : {"files", "marked", "openmp"}) {
      test::Setup setup = sampled(policy, {name}, name == std::string("openmp") ? 3 : 1);
      setup.job.spec.roi = name == std::string("marked");
      setup.ranks = 2;
      const Simulated all = simulate(setup);
      const Simulated truth = exactly(setup);
      EXPECT_EQ(all.result.counters, truth.result.counters) << policy << " " << name;
      EXPECT_EQ(all.effects, truth.effects);
      EXPECT_EQ(all.result.estimate->cycles_low, all.result.estimate->cycles_high);
      EXPECT_THAT(all.result.estimate->notes, testing::Contains(testing::HasSubstr("all of it was simulated")));
    }
  }
}

TEST(Sampling, MeasuresNothingOfARunThatEndsWithinTheSkip) {
  for (const char* policy : {"periodic", "simpoint", "loop", "task"}) {
    test::Setup setup = sampled(policy, {"greet"});
    setup.job.spec.skip = 1'000'000'000;
    setup.ranks = 2;
    EXPECT_EQ(simulate(setup).result.counters["instructions"], 0U) << policy;
  }
}

TEST(Periodic, SamplesRegionsOfInterestAndNotTheGapsBetweenThem) {
  test::Setup setup = sampled("periodic", {"pool", "2", "800"});
  setup.job.spec.roi = true;
  setup.options.error = 0.05;
  expect_close(simulate(setup), exactly(setup), 0.05, 0.5);
}

TEST(Periodic, DividesItsBaselineAndStillRepeatsOnAnyRanksAndWhenResumed) {
  Dice dice(7);
  int compared = 0;
  for (int round = 0; round < 8; ++round) {
    SCOPED_TRACE(testing::Message() << "round " << round);
    test::Setup setup =
        round % 2 == 0 ? sampled("periodic", {"frames", "100", "4000"}) : sampled("periodic", {"pool", "2", "300"});
    setup.job.spec.roi = round % 2 != 0;
    setup.job.spec.machine = random_machine(dice);
    setup.job.options.baseline_run_up = dice.between(5000, 300'000);
    setup.options = {.interval = 5000, .error = 0.04, .seed = dice.bits() >> 20, .overlap = dice.between(0, 9000)};
    SavedNotes notes;
    setup.job.monitor.sink = &notes;
    setup.ranks = static_cast<int>(dice.between(2, 12));
    const Simulated spread = simulate(setup);
    if (!spread.result.estimate->counters) continue;
    setup.job.monitor.sink = nullptr;
    setup.ranks = 1;
    expect_same(simulate(setup), spread);
    setup.job.notes = dice.pick(notes.all);
    setup.ranks = static_cast<int>(dice.between(1, 4));
    expect_same(simulate(setup), spread);
    ++compared;
  }
  EXPECT_GE(compared, 4);
}

TEST(Periodic, HoldsTheTruthWithABaselineThatStartsAfresh) {
  test::Setup setup = frames("periodic");
  setup.options.error = 0.04;
  const Simulated whole = simulate(setup);
  setup.job.options.baseline_run_up = 1'000'000;
  const Simulated divided = simulate(setup);
  expect_close(divided, exactly(setup), 0.05, 0.5);
  EXPECT_NE(divided.result.counters, whole.result.counters);
}

TEST(Profile, IsReusedOnAnotherMachineAndRefusedForAnotherRun) {
  for (const char* policy : {"simpoint", "loop", "task"}) {
    const Scratch scratch;
    test::Setup setup = frames(policy);
    setup.options.error = 0.1;
    setup.options.profile = scratch / "profile";
    simulate(setup);
    const std::string stored = read_file(scratch / "profile");

    setup.job.spec.machine = machine::preset("little").value();
    const Simulated reused = simulate(setup);
    setup.options.profile = scratch / "again";
    expect_same(reused, simulate(setup));
    EXPECT_EQ(read_file(scratch / "again"), stored) << "no machine has a part in it";

    setup.input = "Other letters";
    expect_refusal(setup, "another program, input");
    scratch.write("again", stored.substr(0, stored.size() - 1) + static_cast<char>(~stored.back()));
    expect_refusal(setup, "is damaged");
    setup.options.profile = scratch / "profile";
    setup.policy = setup.policy == "loop" ? "task" : "loop";
    expect_refusal(setup, fmt::format("is for --policy {}", policy));
  }
}

TEST(SimPoint, ReadsBackItsOwnFiles) {
  const Scratch scratch;
  test::Setup setup = frames("simpoint");
  setup.options = {.interval = 50'000, .error = 0.1};
  const Simulated first = simulate(setup);
  setup.options.profile = scratch / "run.bb";
  expect_same(simulate(setup), first);
  setup.options.interval.reset();
  expect_same(simulate(setup), first);
  const std::string vectors = read_file(scratch / "run.bb");
  EXPECT_THAT(vectors, testing::StartsWith("T:1:"));
  EXPECT_EQ(std::ranges::count(vectors, '\n'), (first.result.instructions() + 49'999) / 50'000);

  // Pin puts comments and records of its own among the vectors.
  setup.options.profile =
      scratch.write("PIN.BB", "# Program: frames\nI: 0\nP: 77\nC: sum:dummy Command:frames\nS: 0x10400 1\n" + vectors +
                                  "Dynamic instruction count 1\nSliceSize: 50000\nBlock id: 1 0x10400:0x10410 static "
                                  "instructions: 5 block count: 1 block size: 16\nEnd of bb\n");
  expect_same(simulate(setup), first);
  ASSERT_EQ(run_program({"gzip", "run.bb"}, scratch).status, 0);
  setup.options.profile = scratch / "run.bb.gz";
  expect_same(simulate(setup), first);

  for (const TextFile& file : first.result.estimate->files) scratch.write(file.path, file.text);
  setup.options = {.interval = 50'000, .simpoints = scratch / "run.simpoints"};
  EXPECT_LT(error_in("cycles", simulate(setup), first), 0.001);
}

TEST(SimPoint, AppliesWeightsToTheCpiOfTheIntervalsThatAreNamed) {
  test::Setup setup = frames("simpoint");
  const auto cycles_of = [&](uint64_t interval) {
    auto up_to = [setup](uint64_t end) mutable {
      setup.job.spec.max = end * 200'000;
      return static_cast<double>(exactly(setup).result.counters["cycles"]);
    };
    return up_to(interval + 1) - up_to(interval);
  };
  const double cpi = (0.25 * cycles_of(2) + 0.75 * cycles_of(7)) / 200'000;

  const Scratch scratch;
  setup.options = {.interval = 200'000, .simpoints = scratch.write("my.simpoints", "7 0\r\n2 5\r\n")};
  scratch.write("my.weights", "0.25 5\n\n0.75 0\n");
  const machine::Counters counters = simulate(setup).result.counters;
  EXPECT_NEAR(static_cast<double>(counters["cycles"]) / static_cast<double>(counters["instructions"]), cpi,
              0.002 * cpi);

  scratch.write("my.simpoints", "7000 0\n2 5\n");
  expect_refusal(setup, "names interval 7000");
  scratch.write("my.weights", "1 0\n");
  expect_refusal(setup, "different clusters");
  scratch.write("my.weights", "1 0\nhalf 5\n");
  expect_refusal(setup, "my.weights:2");
}

TEST(Loop, IsFoundInAStrippedProgramAndInALibraryAndIsNamedAsItCanBeGiven) {
  for (const char* program : {"frames", "frames_stripped", "frames_shared"}) {
    test::Setup setup = frames("loop", program);
    setup.options.error = 0.05;
    const Simulated found = simulate(setup);
    const job::Estimate& estimate = *found.result.estimate;
    ASSERT_EQ(loops_in(estimate).size(), 1U) << program;
    EXPECT_EQ(loops_in(estimate).front().iterations, 240U);
    EXPECT_EQ(estimate.units, 240U);
    EXPECT_THAT(loops_in(estimate).front().place,
                testing::StartsWith(program == std::string("frames_stripped") ? "frames_stripped+0x" : "main+0x"));
    setup.options.loops = {loops_in(estimate).front().place};
    expect_same(simulate(setup), found);
  }
}

TEST(Loop, MayBeSeveralOrWrong) {
  test::Setup setup = frames("loop");
  setup.options = {.error = 0.05, .loops = {"wander", "decide"}};
  const job::Estimate estimate = *simulate(setup).result.estimate;
  EXPECT_EQ(loops_in(estimate).at(0).iterations, 20U * 8);
  EXPECT_EQ(loops_in(estimate).at(1).iterations, 60U * 8);
  setup.ranks = 2;
  setup.options.loops = {"wandr"};
  expect_refusal(setup, "did you mean wander?");
  setup.options.loops = {"abort"};
  expect_refusal(setup, "never comes to --loop abort");
  setup.options.loops = {"0x7000000000"};
  expect_refusal(setup, "not the address of an instruction");
}

TEST(Loop, TakesItsCostsFromANativeRunWithTheTimer) {
  const Scratch scratch;
  test::Setup setup = frames("loop");
  ASSERT_EQ(run_program({guest_path("frames_on_host"), "240", "6000"}, scratch, setup.input).status, 3);
  setup.options = {.error = 0.2, .loops = {"tdsim_iteration"}, .costs = scratch / "costs.csv"};
  EXPECT_EQ(simulate(setup).result.estimate->units, 240U);

  std::string costs = "frame;cost\n";
  for (int frame = 0; frame < 240; ++frame)
    costs += fmt::format("{};{}\n", frame, frame % 12 == 0 ? "9,5" : frame % 3 == 0 ? "4" : "1,25");
  scratch.write("costs.csv", costs);
  const Simulated estimate = simulate(setup);
  EXPECT_EQ(estimate.result.estimate->values, (job::Record{{"clusters", uint64_t{3}}}));
  expect_close(estimate, exactly(setup), 0.02, 0.3);
  scratch.write("costs.csv", costs + "240;1\n");
  expect_refusal(setup, "241 rows of costs, but the run has 240 iterations");
}

TEST(Loop, EstimatesAParallelProgramOnSeveralCores) {
  test::Setup setup = sampled("loop", {"frames_openmp", "150", "24000"}, 4);
  setup.options = {.error = 0.05, .overlap = 200'000};
  const Simulated estimate = simulate(setup);
  EXPECT_EQ(estimate.result.estimate->units, 150U);
  // The 20 sampled iterations are under half of the run, but their threads spin in detail: 0.43 to 0.56 by the seed.
  expect_close(estimate, exactly(setup), 0.03, 0.6);
}

}  // namespace
}  // namespace tdsim::test
