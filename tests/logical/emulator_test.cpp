#include <gtest/gtest.h>

#include <algorithm>

#include "harness/assembler.hpp"
#include "harness/simulation.hpp"

namespace tdsim::test {
namespace {

using logical::Engine;

struct Runner {
  Runner(const std::string& program, const machine::Machine& machine, Engine engine, guest::Rewindable rewindable)
      : lone(program, machine, rewindable), tables(machine), warmer(tables), emulator(lone.process, engine) {}

  LoneProcess lone;
  tables::Tables tables;
  logical::Warmer warmer;
  logical::Emulator emulator;
};

void expect_same_state(Runner& a, Runner& b) {
  const isa::Hart& first = a.lone.process.hart();
  const isa::Hart& second = b.lone.process.hart();
  ASSERT_EQ(first.executed, second.executed);
  ASSERT_EQ(first.pc, second.pc);
  ASSERT_TRUE(std::equal(first.registers.begin(), first.registers.begin() + isa::sink, second.registers.begin()));
  ASSERT_EQ(first.fcsr(), second.fcsr());
  ASSERT_TRUE(std::ranges::equal(first.vector.registers(), second.vector.registers()));
  ASSERT_EQ(std::tuple(first.vector.type.bits, first.vector.length, first.vector.vcsr()),
            std::tuple(second.vector.type.bits, second.vector.length, second.vector.vcsr()));
  ASSERT_EQ(a.warmer.counters(), b.warmer.counters());
  for (size_t table = 0; table < a.tables.all().size(); ++table) {
    ASSERT_TRUE(std::ranges::equal(a.tables.all()[table]->state(), b.tables.all()[table]->state()))
        << "table " << table;
  }
}

TEST(Jit, StopsAtAnyInstructionWithTheInterpretersRegistersTablesAndCounts) {
  if (!logical::host_runs_jit()) GTEST_SKIP() << "this host has no JIT";
  Dice dice(1);
  for (int round = 0; round < 75; ++round) {
    const std::string name =
        round >= 60 ? "vectors"
                    : dice.pick<std::string>({"algorithms", "files", "mappings", "rewrite", "signals", "threads"});
    SCOPED_TRACE(testing::Message() << name << ", round " << round);
    const machine::Machine machine =
        name == "vectors" ? with_vectors(random_machine(dice), dice) : random_machine(dice);
    Runner reference(guest_path(name), machine, Engine::interpreter, guest::Rewindable::no);
    Runner jit(guest_path(name), machine, dice.one_in(2) ? Engine::jit : Engine::eager_jit,
               static_cast<guest::Rewindable>(dice.one_in(2)));
    while (!reference.lone.process.has_ended()) {
      const InstructionCount end =
          reference.lone.process.position() + dice.between(0, dice.pick<uint64_t>({100, 30'000}));
      const bool warms = !dice.one_in(4);
      for (Runner* runner : {&reference, &jit})
        warms ? runner->emulator.run_logical(end, runner->warmer) : runner->emulator.run_functional(end);
      ASSERT_TRUE(jit.lone.process.has_ended() || jit.lone.process.position() == end);
      ASSERT_NO_FATAL_FAILURE(expect_same_state(reference, jit));
    }
  }
}

TEST(Jit, CountsAsTheInterpreterDoesWhileItsTablesLag) {
  if (!logical::host_runs_jit()) GTEST_SKIP() << "this host has no JIT";
  Dice dice(3);
  for (int round = 0; round < 20; ++round) {
    const auto name = dice.pick<std::string>({"algorithms", "rewrite", "threads"});
    SCOPED_TRACE(testing::Message() << name << ", round " << round);
    const machine::Machine machine = round % 2 == 0 ? machine::Machine() : random_machine(dice);
    Runner reference(guest_path(name), machine, Engine::interpreter, guest::Rewindable::no);
    Runner jit(guest_path(name), machine, Engine::jit, guest::Rewindable::no);
    while (!reference.lone.process.has_ended()) {
      const InstructionCount end = reference.lone.process.position() + dice.between(0, 10'000);
      reference.emulator.run_logical(end, reference.warmer);
      jit.emulator.run_logical(end, jit.warmer, logical::SyncLevel::counters);
      ASSERT_EQ(jit.warmer.counters(), reference.warmer.counters());
    }
    jit.emulator.run_logical(InstructionCount::never(), jit.warmer);
    ASSERT_NO_FATAL_FAILURE(expect_same_state(reference, jit));
  }
}

TEST(Jit, WarmsEachGroupOfTablesAloneAsItWouldBoth) {
  Dice dice(2);
  for (int round = 0; round < 8; ++round) {
    const machine::Machine machine = random_machine(dice);
    Runner both(guest_path("algorithms"), machine, Engine::interpreter, guest::Rewindable::no);
    both.emulator.run_logical(InstructionCount::never(), both.warmer);

    const tables::TableGroups side{.memory = round % 2 == 0, .branches = round % 2 != 0};
    Runner one(guest_path("algorithms"), machine, Engine::jit, guest::Rewindable::no);
    logical::Warmer warmer(one.tables, side);
    one.emulator.run_logical(InstructionCount::never(), warmer);
    tables::Tables cold(machine);
    for (size_t table = 0; table < cold.all().size(); ++table) {
      tables::Tables& expected = side.has(*cold.all()[table]) ? both.tables : cold;
      EXPECT_TRUE(std::ranges::equal(one.tables.all()[table]->state(), expected.all()[table]->state()))
          << "round " << round << ", table " << table;
    }
  }
}

TEST(LogicalMode, CountsTheMissesOfASweepThatCanBeWorkedOutByHand) {
  // Stores to each word of 64 KiB, twice. That is four times the first level, and a quarter of the second.
  Assembler code;
  code.set_data(Assembler::data_base + 65536, 0);
  for (int pass = 0; pass < 2; ++pass) {
    code.load_constant(5, Assembler::data_base.value()).load_constant(6, Assembler::data_base.value() + 65536);
    code.emit("sd", {0, 5, 5}).emit("addi", {5, 5, 0, 8}).emit("bne", {0, 5, 6, -8});
  }
  code.system_call(93);
  const Scratch scratch;
  test::Setup setup = setup_for({scratch.write("sweep", code.elf())});
  setup.policy = "logical";
  const machine::Counters counters = simulate(setup).result.counters;

  EXPECT_EQ(counters["instructions"], 2 * (4 + 3 * 8192) + 3U);
  EXPECT_EQ(counters["l1d.accesses"], 2 * 8192U);
  EXPECT_EQ(counters["l1d.misses"], 2 * 2048U);
  EXPECT_EQ(counters["l1d.writebacks"], 2 * 2048U - 512);
  EXPECT_EQ(counters["l1i.misses"], 3U) << "17 instructions are 68 bytes";
  EXPECT_EQ(counters["l2.misses"], 1024U + 2);
  EXPECT_EQ(counters["dtlb.misses"], 16U);
  EXPECT_EQ(counters["predictor.branches"], 2 * 8192U);
  EXPECT_EQ(counters["predictor.mispredictions"], 4U)
      << "each loop's counter starts weakly not taken, and misses the exit";
}

}  // namespace
}  // namespace tdsim::test
