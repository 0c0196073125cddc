// The core's shortcuts, each against its slow twin.
#include <gmock/gmock.h>

#include <algorithm>
#include <map>

#include "harness/simulation.hpp"
#include "tdsim/core/core.hpp"
#include "tdsim/logical/emulator.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::test {
namespace {

std::string random_guest(Dice& dice) {
  return guest_path(
      dice.pick<std::string>({"algorithms", "ending", "files", "mappings", "rewrite", "signals", "threads"}));
}

machine::Counters run_straight(const std::string& program, const machine::Machine& machine,
                               const core::Options& options) {
  LoneProcess lone(program, machine);
  tables::Tables tables(machine);
  return core::make_core(machine, lone.process, tables, options)->run_until(InstructionCount::never(), false);
}

TEST(Core, SkipsOnlyCyclesInWhichNothingWouldHappen) {
  Dice dice(1);
  for (int round = 0; round < 40; ++round) {
    const std::string program = random_guest(dice);
    const machine::Machine machine = random_machine(dice);
    EXPECT_EQ(run_straight(program, machine, {}), run_straight(program, machine, {.steps_idle_cycles = true}))
        << "round " << round;
  }
}

TEST(Core, GivesTheSameResultInEveryBuildThatFitsTheMachine) {
  Dice dice(4);
  for (int round = 0; round < 40; ++round) {
    const std::string program = random_guest(dice);
    const machine::Machine machine = random_machine(dice);
    EXPECT_EQ(run_straight(program, machine, {}), run_straight(program, machine, {.uses_largest_build = true}))
        << "round " << round;
  }
}

TEST(Core, GivesOneResultForVectorsWhetherItSkipsStepsOrHasTheLargestBuild) {
  Dice dice(6);
  const std::string program = guest_path("vectors");
  for (int round = 0; round < 20; ++round) {
    const machine::Machine machine = with_vectors(round == 0 ? *machine::preset("modern") : random_machine(dice), dice);
    const machine::Counters usual = run_straight(program, machine, {});
    EXPECT_GT(usual["vector.instructions"], 1000U);
    EXPECT_EQ(usual, run_straight(program, machine, {.steps_idle_cycles = true, .uses_largest_build = true}))
        << "round " << round;
  }
}

TEST(Core, GivesThatResultTooWithAnyOneSettingOfModernChanged) {
  const machine::Catalog catalog = tables::catalog();
  const machine::Machine modern = *machine::preset("modern");
  std::map<std::string, std::string> unchanged;
  for (const machine::SettingValue& setting : machine::settings_of(modern, catalog))
    unchanged[setting.key] = setting.as_toml;
  const size_t all = unchanged.size();
  const core::Options options{.limit = InstructionCount(30'000)};
  core::Options largest = options;
  largest.uses_largest_build = true;
  Dice dice(5);
  for (int round = 0; round < 30; ++round) {
    for (const machine::SettingValue& setting : machine::settings_of(random_machine(dice), catalog)) {
      if (!unchanged.contains(setting.key) || unchanged[setting.key] == setting.as_toml) continue;
      machine::Machine machine = modern;
      try {
        const auto* text = std::get_if<std::string>(&setting.value);
        machine::set(machine, setting.key, text != nullptr ? *text : setting.as_toml, catalog);
        machine::check_consistency(machine);
      } catch (const Error&) {
        continue;
      }
      unchanged.erase(setting.key);
      EXPECT_EQ(run_straight(guest_path("algorithms"), machine, options),
                run_straight(guest_path("algorithms"), machine, largest))
          << setting.key << " = " << setting.as_toml;
    }
  }
  EXPECT_LT(unchanged.size(), all / 10);
}

TEST(Core, IsReportedIfItGoesOnWithoutCommitting) {
  // The first instruction waits for the TLB, and then for the caches.
  EXPECT_THAT([] { run_straight(guest_path("ending"), {}, {.watchdog_limit = 0}); },
              testing::ThrowsMessage<Error>(testing::HasSubstr("stopped committing after 0 instructions")));
  EXPECT_NO_THROW(run_straight(guest_path("algorithms"), {}, {.watchdog_limit = 100}));
}

TEST(Core, SavesAllItsStateAtACut) {
  Dice dice(2);
  for (int round = 0; round < 40; ++round) {
    const std::string program = random_guest(dice);
    const machine::Machine machine = random_machine(dice);
    LoneProcess lone(program, machine);
    tables::Tables tables(machine);
    // Two cores take turns, and each has only what the other saved.
    std::array cores{core::make_core(machine, lone.process, tables), core::make_core(machine, lone.process, tables)};
    machine::Counters sum;
    while (!cores[0]->has_finished()) {
      sum += cores[0]->run_until(lone.process.position() + dice.between(0, 60), dice.one_in(2));
      const core::Pipeline pipeline = cores[0]->save();
      cores[1]->restore(pipeline);
      ASSERT_TRUE(cores[1]->save() == pipeline) << "round " << round;
      std::swap(cores[0], cores[1]);
    }
    EXPECT_EQ(sum, run_straight(program, machine, {})) << "round " << round;
  }
}

TEST(Core, TakesTurnsWithTheLogicalModeAndTrainsEveryBranchOnce) {
  Dice dice(3);
  for (int round = 0; round < 24; ++round) {
    const machine::Machine machine = random_machine(dice);
    // The kernel and changes to code also make the core drop what it has fetched.
    const char* name =
        std::array{"algorithms", "threads", "signals", "faults", "rewrite", "marked"}[static_cast<size_t>(round) % 6];
    const auto train = [&](bool uses_core) {
      LoneProcess lone(guest_path(name));
      auto tables = std::make_unique<tables::Tables>(machine);
      logical::Warmer warmer(*tables);
      logical::Emulator emulator(lone.process, logical::Engine::interpreter);
      const auto core = core::make_core(machine, lone.process, *tables);
      while (!lone.process.has_ended()) {
        emulator.run_logical(lone.process.position() + dice.between(0, 300), warmer);
        if (!uses_core) continue;
        core->start(warmer.history());
        core->run_until(lone.process.position() + dice.between(0, 300), false);
        warmer.history() = core->stop();
      }
      return tables;
    };
    const auto alone = train(false);
    const auto by_turns = train(true);
    EXPECT_TRUE(std::ranges::equal(alone->direction->state(), by_turns->direction->state())) << "round " << round;
    EXPECT_TRUE(std::ranges::equal(alone->targets.state(), by_turns->targets.state())) << "round " << round;
    EXPECT_TRUE(std::ranges::equal(alone->indirect.state(), by_turns->indirect.state())) << "round " << round;
  }
}

}  // namespace
}  // namespace tdsim::test
