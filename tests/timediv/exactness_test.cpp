// The central guarantee: however a run is divided, the result is the sequential one.
#include <gtest/gtest.h>

#include <sstream>

#include "harness/simulation.hpp"

namespace tdsim::test {
namespace {

using job::Recovery;

struct Draw {
  Setup setup;
  Simulated sequential;
  std::string description;
};

constexpr const char* plain_memcpy =
    "mv t0, a0; beqz a2, 2f; 1: lbu t1, 0(a1); sb t1, 0(t0); addi a1, a1, 1; addi t0, t0, 1; addi a2, a2, -1; "
    "bnez a2, 1b; 2: ret";

constexpr uint64_t first_vector_seed = 5000;

/// A small guest on a random machine, divided in a random way.
Draw draw_from(uint64_t seed) {
  Dice dice(seed);
  const bool has_vectors = seed >= first_vector_seed;
  const std::string name =
      has_vectors
          ? dice.pick<std::string>({"vectors", "vectors", "vector_kernel"})
          : dice.pick<std::string>({"algorithms", "algorithms", "beyond_qemu", "descriptors", "ending",  "faults",
                                    "file_maps",  "files",      "greet_pie",   "identity",    "locks",   "mappings",
                                    "marked",     "marked",     "paths",       "plugins",     "rewrite", "signals",
                                    "threads",    "timers",     "clocks",      "clocks",      "m5"});
  Setup setup = setup_for({guest_path(name)});
  job::Job& job = setup.job;
  job.spec.roi = name == "marked" || (name == "clocks" && dice.one_in(3));
  job.spec.machine =
      dice.one_in(4) ? machine::preset(dice.pick(machine::preset_names())).value() : random_machine(dice);
  if (has_vectors) job.spec.machine = with_vectors(job.spec.machine, dice);
  if (dice.one_in(8)) job.spec.machine = with_mixed_cores(job.spec.machine, dice.between(2, 5), dice);
  if (dice.one_in(4)) job.spec.skip = dice.between(0, 20'000);
  if (dice.one_in(4)) job.spec.max = dice.between(1, 60'000);
  const uint64_t interval = dice.between(1, dice.pick<uint64_t>({4, 300, 5000, 5000, 60'000}));
  if (interval < 300) job.spec.max = std::min(job.spec.max.value_or(~uint64_t{0}), 300 * interval);
  // Every guest runs for longer than that.
  if (dice.one_in(5)) setup.checkpoint = InstructionCount(dice.between(1, has_vectors ? 20'000 : 2000));
  if (job.spec.machine.core.count == 1 && dice.one_in(5)) {
    setup.region = name.starts_with("greet") || name == "plugins" ? "main" : "memcpy";
    if (setup.region == "memcpy" && !job.spec.max && !setup.checkpoint) setup.variant = plain_memcpy;
  }
  if (job.spec.machine.core.count > 1) job.spec.between_chip_stops = dice.between(5000, 200'000);
  if (dice.one_in(3)) job.spec.warming = dice.between(1, 30'000);
  if (setup.region.empty() && (name == "clocks" || dice.one_in(3)))
    job.spec.clock = dice.one_in(5) ? job::GuestClock::instructions : job::GuestClock::cycles;
  const Simulated sequential = simulate(setup);

  setup.ranks = static_cast<int>(dice.between(2, dice.one_in(4) ? 16 : 5));
  setup.options.interval = interval;
  job::EngineOptions& options = job.options;
  options.recovery = dice.one_in(3) ? Recovery::interval : Recovery::repair;
  options.overlap = dice.pick<uint64_t>({0, dice.between(1, 40), 1000, 20'000});
  options.warming = dice.pick<uint64_t>({0, dice.between(1, 3000), options.warming, options.warming});
  if (dice.one_in(2)) options.warming_ranks = static_cast<int>(dice.between(1, 4));
  options.warming_chunk = dice.between(1, 8 * interval);
  options.segment = dice.between(1 + interval / 2000, dice.pick<uint64_t>({40, 400, 5000}));
  options.min_divided = dice.pick<uint64_t>({1, 300, 5000});
  if (dice.one_in(5)) options.history_budget = dice.between(0, 300'000);
  options.repairs_before_deferring = dice.pick<uint64_t>({0, 0, 1, 8});
  if (dice.one_in(3)) options.engine = dice.one_in(2) ? logical::Engine::interpreter : logical::Engine::eager_jit;
  options.shares_guest = !dice.one_in(3);
  options.composes_from = dice.pick<uint64_t>({0, 64});
  if (interval > 2000 && dice.one_in(8)) setup.max_delay = std::chrono::milliseconds(2);
  setup.cluster.ranks_per_host = static_cast<int>(dice.between(1, 8));

  std::ostringstream description;
  description << "seed " << seed << ": " << name << " on " << setup.ranks << " ranks, interval " << interval
              << ", overlap " << options.overlap << ", segment " << options.segment << ", recovery "
              << static_cast<int>(options.recovery) << (*options.shares_guest ? ", shared" : "");
  return {setup, sequential, description.str()};
}

bool have_one_profile(const Simulated& first, const Simulated& second) {
  const core::RunProfile& own = first.result.profile;
  uint64_t cycles = 0;
  for (const auto& [jump, more] : own.code.entries()) cycles += more;
  return own.series == second.result.profile.series && own.code.entries() == second.result.profile.code.entries() &&
         own.dumps.blocks() == second.result.profile.dumps.blocks() &&
         (cycles == first.result.counters["cycles"] || !first.result.cores.empty());
}

constexpr uint64_t draws = 40;

class Exactness : public testing::TestWithParam<uint64_t> {};

TEST_P(Exactness, HoldsForAnyRanksMachineOverlapAndInterval) {
  job::RepairStats repaired;
  job::RepairStats redone;
  for (uint64_t seed = GetParam(); seed < GetParam() + draws; ++seed) {
    const Draw draw = draw_from(seed);
    Simulated divided;
    ASSERT_NO_THROW(divided = simulate(draw.setup)) << draw.description;
    ASSERT_EQ(divided.result.counters, draw.sequential.result.counters) << draw.description;
    ASSERT_EQ(divided.effects, draw.sequential.effects) << draw.description;
    ASSERT_TRUE(have_one_profile(divided, draw.sequential)) << draw.description;
    (draw.setup.job.options.recovery == Recovery::repair ? repaired : redone) += divided.result.repair_stats;
  }
  EXPECT_GT(redone.failed_intervals, 0U);
  EXPECT_GT(repaired.failed_intervals, 0U);
  EXPECT_GT(repaired.repairs, repaired.failed_intervals) << "some intervals needed several repairs";
}

INSTANTIATE_TEST_SUITE_P(Seeds, Exactness, testing::Range<uint64_t>(0, 8 * draws, draws));
INSTANTIATE_TEST_SUITE_P(VectorSeeds, Exactness,
                         testing::Range(first_vector_seed, first_vector_seed + 2 * draws, draws));

/// Takes every resume point, and interrupts the run after some.
struct Collector : job::ProgressSink {
  bool wants_resume_point() const override { return resume_points.size() < most; }
  void save_resume_point(const job::ResumePoint& resume_point) override {
    resume_points.push_back(resume_point);
    interruption = resume_points.size() >= most;
  }

  size_t most = 1;
  std::vector<job::ResumePoint> resume_points;
  std::atomic<bool> interruption{false};
};

TEST_P(Exactness, HoldsFromAnyResumePointOnAnyRanks) {
  uint64_t resumed = 0;
  for (uint64_t seed = 1000 + GetParam(); seed < 1000 + GetParam() + draws / 4; ++seed) {
    Draw draw = draw_from(seed);
    Dice dice(~seed);
    Collector collector;
    collector.most = dice.between(1, 3);
    test::Setup first = draw.setup;
    first.job.monitor.sink = &collector;
    first.job.monitor.interruption = &collector.interruption;
    if (dice.one_in(4)) first.ranks = 1;
    try {
      ASSERT_EQ(simulate(first).result.counters, draw.sequential.result.counters) << draw.description;
    } catch (const job::Interrupted&) {
      ASSERT_GE(collector.resume_points.size(), collector.most) << draw.description;
    }
    if (collector.resume_points.empty()) continue;
    ++resumed;
    draw.setup.job.resume_point = collector.resume_points.back();
    draw.setup.ranks = static_cast<int>(dice.between(1, 4));
    const Simulated rest = simulate(draw.setup);
    ASSERT_EQ(rest.result.counters, draw.sequential.result.counters) << draw.description;
    ASSERT_EQ(rest.effects, draw.sequential.effects) << draw.description;
    ASSERT_TRUE(have_one_profile(rest, draw.sequential)) << draw.description;
  }
  EXPECT_GT(resumed, 0U);
}

TEST(ResumePoints, OnSeveralCoresLeadToTheResultOfAnUnbrokenRun) {
  Dice dice(2);
  for (const char* name : {"threads", "threads", "threads", "openmp", "openmp", "openmp"}) {
    test::Setup setup = setup_for({guest_path(name)});
    setup.job.spec.machine = with_mixed_cores(random_machine(dice), dice.between(2, 5), dice);
    setup.job.spec.between_chip_stops = dice.between(5000, 30'000);
    setup.job.spec.max = 600'000;
    const Simulated unbroken = simulate(setup);
    Collector collector;
    collector.most = 1000;
    setup.job.monitor.sink = &collector;
    ASSERT_EQ(simulate(setup).result.counters, unbroken.result.counters) << name;
    std::erase_if(collector.resume_points,
                  [](const job::ResumePoint& resume_point) { return resume_point.chip.empty(); });
    ASSERT_GT(collector.resume_points.size(), 1U) << name;
    setup.job.monitor.sink = nullptr;
    setup.job.resume_point = dice.pick(collector.resume_points);
    setup.ranks = static_cast<int>(dice.between(1, 2));
    const Simulated rest = simulate(setup);
    EXPECT_EQ(rest.result.cores, unbroken.result.cores) << name;
    EXPECT_EQ(rest.effects, unbroken.effects) << name;
    EXPECT_TRUE(have_one_profile(rest, unbroken)) << name;
  }
}

/// Past 128 threads, the kernel wakes a sleeping thread only for the event that it waits for, which is more state.
TEST(ManyThreads, GiveTheSequentialResultOnAnyRanksAndFromACheckpoint) {
  Dice dice(3);
  for (const char* what : {"signals", "threads"}) {
    test::Setup setup = setup_for({guest_path("demands"), what, "200"});
    setup.job.spec.machine = random_machine(dice);
    const uint64_t length = simulate(setup).result.instructions();
    for (const bool from_checkpoint : {false, true}) {
      setup.ranks = 1;
      if (from_checkpoint) setup.checkpoint = InstructionCount(dice.between(length / 2, length - 1));
      const Simulated sequential = simulate(setup);
      setup.ranks = static_cast<int>(dice.between(2, 5));
      setup.options.interval = dice.between(300, 20'000);
      const Simulated divided = simulate(setup);
      EXPECT_EQ(divided.result.counters, sequential.result.counters) << what;
      EXPECT_EQ(divided.effects, sequential.effects) << what;
    }
  }
}

TEST(Checkpoint, LeavesAnyGuestToEndAsItWouldHaveWhereverItFalls) {
  Dice dice(1);
  for (const char* name : {"beyond_qemu", "descriptors", "faults", "file_maps", "files", "greet_pie", "identity",
                           "locks", "mappings", "paths", "plugins", "rewrite", "signals", "threads", "timers"}) {
    test::Setup setup = setup_for({guest_path(name)});
    setup.policy = "functional";
    const Simulated whole = simulate(setup);
    for (int turn = 0; turn < 12; ++turn) {
      setup.checkpoint = InstructionCount(dice.between(1, whole.result.instructions() - 1));
      SCOPED_TRACE(std::string(name) + " from " + std::to_string(setup.checkpoint->value()));
      const Simulated rest = simulate(setup);
      ASSERT_EQ(rest.result.instructions(), whole.result.instructions() - setup.checkpoint->value());
      ASSERT_TRUE(whole.effects.out.ends_with(rest.effects.out)) << rest.effects;
      ASSERT_EQ((Effects{rest.effects.status, whole.effects.out, rest.effects.files}), whole.effects);
    }
  }
}

TEST(Verification, IsWhatMakesTheResultExact) {
  uint64_t wrong = 0;
  for (uint64_t seed = 0; seed < draws; ++seed) {
    Draw draw = draw_from(seed);
    draw.setup.job.options.recovery = Recovery::none;
    if (simulate(draw.setup).result.counters != draw.sequential.result.counters) ++wrong;
  }
  EXPECT_GT(wrong, draws / 4);
}

TEST(Boundaries, MayFallOnAnyOfTheLastInstructionsOfARun) {
  for (const char* way : {"unknown", "fault", "abort"}) {
    test::Setup setup = setup_for({guest_path("ending"), way});
    const Simulated sequential = simulate(setup);
    const uint64_t length = sequential.result.counters["instructions"];
    setup.ranks = 3;
    for (uint64_t interval = length - 6; interval <= length + 2; ++interval) {
      setup.options.interval = interval;
      setup.job.options.overlap = interval % 3 * 4;
      EXPECT_EQ(simulate(setup).result.counters, sequential.result.counters) << way << ", interval " << interval;
    }
  }
}

TEST(Intervals, AreCountedAsAskedForHoweverRanksCutThem) {
  test::Setup setup = setup_for({guest_path("algorithms")});
  setup.ranks = 2;
  setup.options.interval = 10'000;
  setup.job.spec.max = 95'000;
  setup.job.options.history_budget = 0;
  const job::RepairStats repair_stats = simulate(setup).result.repair_stats;
  EXPECT_EQ(repair_stats.intervals, 10U);
  EXPECT_LT(repair_stats.failed_intervals, 10U) << "the first starts from the truth";
}

TEST(Repair, SimulatesFarLessAgainThanRedoingWholeIntervals) {
  test::Setup setup = setup_for({guest_path("algorithms")});
  setup.ranks = 4;
  setup.options.interval = 60'000;
  setup.job.options.segment = 100;
  const uint64_t repaired = simulate(setup).result.repair_stats.reexecuted_instructions;
  setup.job.options.recovery = Recovery::interval;
  EXPECT_GT(simulate(setup).result.repair_stats.reexecuted_instructions, 4 * repaired);
}

}  // namespace
}  // namespace tdsim::test
