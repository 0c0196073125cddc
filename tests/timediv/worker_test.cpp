// One worker, with the test in the place of the coordinator and of its neighbours. A sequential run is the reference.
#include "worker.hpp"

#include <gmock/gmock.h>

#include "harness/simulation.hpp"
#include "tdsim/journal/store.hpp"

namespace tdsim::timediv {
namespace {

class OneWorker : public testing::Test {
 protected:
  static constexpr uint64_t length = 20'000;

  OneWorker() {
    params.command.arguments = {test::guest_path("algorithms")};
    params.machine = machine::preset("classic").value();
    params.options.overlap = 0;
    params.options.repairs_before_deferring = ~uint64_t{0};
    params.limit = InstructionCount(4 * length);
    test::LoneProcess lone(params.command);
    guest::JournalWriter writer(*lone.host, journal.appender());
    guest::Process process(params.command, writer);
    job::Simulator simulator(params, process);
    simulator.core->start(0);
    for (uint64_t end = length; end <= 3 * length; end += length) {
      true_counters.push_back(simulator.run_until(InstructionCount(end), false));
      true_states.push_back(simulator.state());
    }

    subscriptions.on<Verified>([this](cluster::Rank, Verified report) { reports.push_back(std::move(report)); });
    successor_subscriptions.on<Handoff>([this](cluster::Rank, const Handoff& handoff) {
      handoff.change.apply_to(handed_off[handoff.boundary]);
      were_verified.push_back(handoff.verified);
    });
    worker =
        std::make_unique<Worker>(approach::GuestSource{params, mailbox.clock, &journal}, start, communicator, mailbox);
  }

  /// Gives the worker an interval with cold tables for its guess, and rank 1 for its successor.
  void assign(uint64_t begin, uint64_t end) {
    tables::Tables cold(params.machine);
    const auto both = tables::TableGroups::both();
    communicator.send(0, Assignment{{InstructionCount(begin), InstructionCount(end)}});
    communicator.send(0, Guess{InstructionCount(begin), both, core::StateDelta::between({}, core::State::of(cold))});
    communicator.send(0, Successor{InstructionCount(end), 1});
    run_until_idle();
  }

  void hand_off(uint64_t boundary, const core::State& from, const core::State& to, bool verified) {
    communicator.send(0, Handoff{InstructionCount(boundary), verified, core::StateDelta::between(from, to)});
    run_until_idle();
  }

  void run_until_idle() {
    worker->run({[] { return true; }});
    // A rank takes no message whose arrival time is ahead of its clock, so a last message tells the successor how far
    // to go.
    communicator.send(1, Finish{});
    bool has_all = false;
    cluster::Subscriptions last(successor);
    last.on<Finish>([&has_all](cluster::Rank, Finish) { has_all = true; });
    while (!has_all) successor.wait_for_one([] { return ""; });
  }

  test::Scratch scratch;
  job::Params params;
  journal::Store journal{scratch.path()};
  std::vector<machine::Counters> true_counters;
  std::vector<core::State> true_states;

  std::vector<std::unique_ptr<cluster::Network>> networks = cluster::make_thread_networks(2);
  cluster::Communicator communicator{*networks[0]};
  cluster::Communicator successor{*networks[1]};
  cluster::Subscriptions subscriptions{communicator};
  cluster::Subscriptions successor_subscriptions{successor};
  WorkerStart start;
  Mailbox mailbox{communicator, start};
  std::unique_ptr<Worker> worker;

  std::vector<Verified> reports;
  std::map<InstructionCount, core::State> handed_off;
  std::vector<bool> were_verified;
};

TEST_F(OneWorker, ReportsTheRunsFirstIntervalAtOnce) {
  assign(0, length);
  ASSERT_EQ(reports.size(), 1U);
  EXPECT_EQ(reports[0].counters, true_counters[0]);
  EXPECT_THAT(were_verified, testing::ElementsAre(true));
  EXPECT_TRUE(handed_off[InstructionCount(length)] == true_states[0]);
}

TEST_F(OneWorker, HandsOffAGuessedIntervalAtOnceAndReportsItOnlyOnceItsStartIsVerified) {
  assign(length, 2 * length);
  EXPECT_THAT(were_verified, testing::ElementsAre(false));
  EXPECT_FALSE(handed_off[InstructionCount(2 * length)] == true_states[1]) << "the guess was cold";

  hand_off(length, {}, true_states[0], false);
  EXPECT_TRUE(handed_off[InstructionCount(2 * length)] == true_states[1]) << "it has repaired, and said so";
  EXPECT_TRUE(reports.empty());

  hand_off(length, true_states[0], true_states[0], true);
  EXPECT_THAT(were_verified, testing::ElementsAre(false, false, true));
  ASSERT_EQ(reports.size(), 1U);
  EXPECT_EQ(reports[0].counters, true_counters[1]);
  EXPECT_GT(reports[0].repair_stats.repairs, 0U);
}

TEST_F(OneWorker, PassesAHandoffOnBeforeItMakesTheRepairsForIt) {
  params.options.repairs_before_deferring = 0;
  assign(length, 2 * length);
  hand_off(length, {}, true_states[0], false);
  EXPECT_THAT(were_verified, testing::ElementsAre(false, false, false)) << "as recorded, as carried, and as repaired";
  EXPECT_TRUE(handed_off[InstructionCount(2 * length)] == true_states[1]);
}

TEST_F(OneWorker, VerifiesALaterIntervalWithoutWaitingForAnEarlierOneOfItsOwn) {
  assign(length / 2, length);
  assign(2 * length, 3 * length);
  hand_off(2 * length, {}, true_states[1], true);
  ASSERT_EQ(reports.size(), 1U);
  EXPECT_EQ(reports[0].counters, true_counters[2]);
}

TEST_F(OneWorker, IgnoresAGuessedStartThatLiesBeforeItsOwnPast) {
  assign(0, length);
  assign(length, 2 * length - 1000);
  core::State earlier = true_states[0];
  earlier.pipeline.position = InstructionCount(length - 1);
  hand_off(length, {}, earlier, false);
  hand_off(length, earlier, true_states[0], true);
  ASSERT_EQ(reports.size(), 2U);
  EXPECT_EQ(reports[1].repair_stats.repairs, 0U) << "it had the true start all along";
}

}  // namespace
}  // namespace tdsim::timediv
