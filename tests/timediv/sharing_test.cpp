// Runs in which the ranks of a host share one guest. exactness_test.cpp draws such runs too.
#include <gtest/gtest.h>

#include "harness/simulation.hpp"

namespace tdsim::test {
namespace {

test::Setup shared_by(int ranks, int ranks_per_host, test::Setup setup) {
  setup.ranks = ranks;
  setup.cluster.ranks_per_host = ranks_per_host;
  setup.job.options.shares_guest = true;
  return setup;
}

TEST(SharedGuest, IsExecutedByOneRankOfEachHost) {
  test::Setup setup = shared_by(9, 3, setup_for({guest_path("algorithms")}));
  setup.options.interval = 5000;
  job::Result result = simulate(setup).result;
  for (size_t rank = 0; rank < 9; ++rank) {
    const bool has_executed = result.ranks[rank][cluster::Activity::functional] > 0;
    if (rank != 1 && rank != 3 && rank != 6) {
      EXPECT_FALSE(has_executed) << rank;
    }
  }
  EXPECT_GT(result.ranks[1][cluster::Activity::functional] + result.ranks[3][cluster::Activity::functional] +
                result.ranks[6][cluster::Activity::functional],
            0);
}

// A guess of these predictors that was wrong at all would make nearly every segment wrong.
TEST(SharedGuest, GivesEachIntervalThePredictorsThatOneRankWouldHave) {
  test::Setup setup = setup_for({guest_path("phases"), "lookup", "60"});
  setup.job.spec.machine = machine::preset("modern").value();
  const job::Result sequential = simulate(setup).result;
  setup.options.interval = 300'000;
  const job::Result divided = simulate(shared_by(6, 2, setup)).result;
  EXPECT_EQ(divided.counters, sequential.counters);
  EXPECT_LT(divided.repair_stats.reexecuted_instructions, sequential.instructions() / 3);
}

TEST(SharedGuest, GivesTheSequentialResultThoughMostOfItsPagesStayRemote) {
  for (const char* preset : {"classic", "u74"}) {
    test::Setup setup = setup_for({guest_path("scatter")});
    setup.job.spec.machine = machine::preset(preset).value();
    const Simulated sequential = simulate(setup);
    setup.options.interval = 150'000;
    const Simulated divided = simulate(shared_by(4, 2, setup));
    EXPECT_EQ(divided.result.counters, sequential.result.counters) << preset;
    EXPECT_EQ(divided.effects, emulate(setup)) << preset;
  }
}

TEST(SharedGuest, GivesTheSequentialResultWhateverOrderMessagesComeIn) {
  test::Setup setup = setup_for({guest_path("files")});
  const Simulated sequential = simulate(setup);
  setup.options.interval = 3000;
  setup.max_delay = std::chrono::milliseconds(8);
  const Simulated divided = simulate(shared_by(7, 2, setup));
  EXPECT_EQ(divided.result.counters, sequential.result.counters);
  EXPECT_EQ(divided.effects, sequential.effects);
}

}  // namespace
}  // namespace tdsim::test
