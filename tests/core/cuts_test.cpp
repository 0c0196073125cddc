// The core's two shortcuts, each against its slow twin.
#include <gtest/gtest.h>

#include "harness/simulation.hpp"
#include "tdsim/core/core.hpp"

namespace tdsim::test {
namespace {

std::string random_guest(Dice& dice) {
  return guest_path(
      dice.pick<std::string>({"algorithms", "ending", "files", "mappings", "rewrite", "signals", "threads"}));
}

machine::Counters run_straight(const std::string& program, const machine::Machine& machine,
                               const core::Options& options) {
  LoneProcess lone(program);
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

TEST(Core, SavesAllItsStateAtACut) {
  Dice dice(2);
  for (int round = 0; round < 40; ++round) {
    const std::string program = random_guest(dice);
    const machine::Machine machine = random_machine(dice);
    LoneProcess lone(program);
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

}  // namespace
}  // namespace tdsim::test
