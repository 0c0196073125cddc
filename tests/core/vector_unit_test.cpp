// The vector unit's rules, each in a loop whose cycles follow from the settings.
#include "core/loops.hpp"

namespace tdsim::test::loops {
namespace {

using machine::VectorWork;

// Values of vtype, with 32-bit elements and both policies agnostic.
constexpr int64_t one_register = 0xd0, four_registers = 0xd2, undisturbed = 0x10;

/// Registers have two beats. An integer operation takes 3 cycles, and there are two arithmetic pipes.
Machine with_vector_unit() {
  Machine machine = bare("modern");
  machine.set_extensions(isa::ExtensionSet::all());
  machine.vector = {.length = 256, .datapath = 128, .pipes = 2, .split_width = 4, .queue = 64, .registers = 128};
  machine.vector.timings.at(static_cast<size_t>(VectorWork::integer)) = {3, 1};
  return machine;
}

Loop of_type(int64_t type, uint64_t step = 0) { return Loop{.step = step}.add("vsetvli", {temporary, 0, 0, type}); }
Loop independent_adds(int64_t type) { return of_type(type).add("vadd.vv", {8, 16, 24}, 20); }
Loop chained_adds(int64_t type) { return of_type(type).add("vadd.vv", {8, 8, 24}, 20); }

TEST(VectorUnit, TakesABeatInEachCycleOnEachPipe) {
  Machine machine = with_vector_unit();
  EXPECT_THAT(run(machine, independent_adds(one_register)), takes(20 * 2, 2));
  EXPECT_THAT(run(machine, independent_adds(four_registers)), takes(20 * 8, 2));
  machine.vector.pipes = 1;
  EXPECT_THAT(run(machine, independent_adds(four_registers)), takes(20 * 8));
  machine.vector.datapath = 256;
  EXPECT_THAT(run(machine, independent_adds(four_registers)), takes(20 * 4));
}

TEST(VectorUnit, LeavesThePipeThatAloneCanShiftToTheShifts) {
  Machine machine = with_vector_unit();
  machine.vector.timings.at(static_cast<size_t>(VectorWork::shift)).pipes = 1;
  Loop mixed = of_type(one_register);
  for (int count = 0; count < 10; ++count) mixed.add("vadd.vv", {8, 16, 24}).add("vsll.vv", {9, 16, 24});
  EXPECT_THAT(run(machine, of_type(one_register).add("vsll.vv", {8, 16, 24}, 10)), takes(10 * 2));
  EXPECT_THAT(run(machine, mixed), takes(10 * 2));
}

TEST(VectorUnit, TransposesALongSegmentOneElementInEachCycle) {
  Machine machine = with_vector_unit();
  machine.vector.pipes = 1;
  machine.vector.load_pipes = 2;
  const Loop loop = of_type(one_register).add("vlseg4e32.v", {8, first}, 10);
  EXPECT_THAT(run(machine, loop), takes(10 * 4 * 2));
  machine.vector.segment_fields = 3;
  EXPECT_THAT(run(machine, loop), takes(10 * 4 * 8));
}

TEST(VectorUnit, SplitsNoMoreInACycleThanItsWidth) {
  Machine machine = with_vector_unit();
  machine.vector.datapath = 256;
  machine.vector.split_width = 1;
  EXPECT_THAT(run(machine, independent_adds(four_registers)), takes(20 * 4));
}

TEST(VectorUnit, ChainsADependantToTheFirstBeatOrElseWaitsForTheWholeInstruction) {
  Machine machine = with_vector_unit();
  EXPECT_THAT(run(machine, chained_adds(one_register)), takes(20 * 3));
  EXPECT_THAT(run(machine, chained_adds(four_registers)), takes(20 * 4)) << "the pipes set the pace";
  machine.vector.chaining = false;
  EXPECT_THAT(run(machine, chained_adds(one_register)), takes(20 * (3 + 1)));
  EXPECT_THAT(run(machine, chained_adds(four_registers)), takes(20 * (2 + 3 + 1)));
}

TEST(VectorUnit, WaitsForTheOldDestinationOnlyIfSomeOfItStays) {
  const auto masked = [](int64_t type) { return of_type(type).add("vadd.vv", {8, 16, 24, 0, 0, true}, 20); };
  EXPECT_THAT(run(with_vector_unit(), masked(one_register)), takes(20));
  EXPECT_THAT(run(with_vector_unit(), masked(undisturbed)), takes(20 * 3));
}

TEST(VectorUnit, WaitsForTheLastWriteAndForEveryOlderInstructionWithoutRenaming) {
  Machine machine = with_vector_unit();
  machine.vector.renaming = false;
  EXPECT_THAT(run(machine, independent_adds(one_register)), takes(20 * 3));
  // The second add waits 3 cycles for the first. The next pair begins on the other pipe in that same cycle.
  Loop pairs = of_type(one_register);
  for (unsigned count = 0; count < 10; ++count)
    pairs.add("vadd.vv", {count, 30, 31}).add("vadd.vv", {10 + count, count, 31});
  EXPECT_THAT(run(machine, pairs), takes(10 * 3));
  machine.vector.renaming = true;
  EXPECT_THAT(run(machine, pairs), takes(20));
}

TEST(VectorUnit, StallsWithoutAPhysicalRegister) {
  Machine machine = with_vector_unit();
  machine.vector.timings.at(static_cast<size_t>(VectorWork::integer)) = {38, 1};
  machine.vector.datapath = 256;
  machine.vector.registers = 32 + 10;
  // A register is free again in the cycle after writeback, and so every 39 cycles.
  EXPECT_THAT(run(machine, independent_adds(one_register)), takes(20 * 39, 10));
}

TEST(VectorUnit, GathersEachBeatOfTheResultFromEachOfTheSource) {
  EXPECT_THAT(run(with_vector_unit(), of_type(four_registers).add("vrgather.vv", {8, 16, 24}, 5)), takes(5 * 8 * 8, 2));
  EXPECT_THAT(run(with_vector_unit(), of_type(four_registers).add("vcompress.vm", {8, 1, 24}, 5)),
              takes(5 * 8 * 9 / 2, 2));
}

TEST(VectorUnit, AddsAnOrderedSumOneElementAfterAnother) {
  const Machine machine = with_vector_unit();
  const uint64_t step = machine.vector.timing_of(VectorWork::float_arithmetic).latency;
  EXPECT_THAT(run(machine, of_type(four_registers).add("vfredosum.vs", {1, 1, 8}, 3)), takes(3 * 32 * step));
}

TEST(VectorUnit, AccessesTheCacheOnceForEachRegisterAndLineOrForEachStridedElement) {
  Machine machine = with_vector_unit();
  const Steady whole = run(machine, of_type(four_registers).add("vle32.v", {8, first}, 10));
  EXPECT_THAT(whole, takes(10 * 8));
  EXPECT_NEAR(whole.each("l1d.accesses"), 10 * 4, 1);
  EXPECT_NEAR(whole.each("vector.elements"), 10 * 32, 1);
  const Steady across =
      run(machine, of_type(one_register).add("addi", {temporary, first, 0, 48}).add("vle32.v", {8, temporary}, 10));
  EXPECT_NEAR(across.each("l1d.accesses"), 10 * 2, 1);
  machine.vector.strided_occupancy = 3;
  EXPECT_THAT(run(machine, of_type(one_register, 8).add("vlse32.v", {8, first, stride}, 10)), takes(10 * 8 * 3));
}

TEST(VectorUnit, TakesAsLongOverAShortVectorAsOverAFullOne) {
  const Loop one_element = Loop().add("vsetivli", {0, 1, 0, four_registers});
  EXPECT_THAT(run(with_vector_unit(), Loop(one_element).add("vadd.vv", {8, 16, 24}, 10)), takes(10 * 8, 2));
  // The first register has only one beat to load.
  EXPECT_THAT(run(with_vector_unit(), Loop(one_element).add("vle32.v", {8, first}, 10)), takes(10 * 7));
}

TEST(VectorUnit, StepsThroughTheInactiveElementsOfAStridedLoad) {
  const Loop loop =
      of_type(one_register, 8).add("vmv.v.i", {0, 0b0110}).add("vlse32.v", {8, first, stride, 0, 0, true}, 10);
  const Steady steady = run(with_vector_unit(), loop);
  EXPECT_THAT(steady, takes(10 * 8));
  EXPECT_NEAR(steady.each("l1d.accesses"), 10 * 2, 1);
}

TEST(VectorUnit, ForwardsFromAStoreThatHasAllTheBytes) {
  Loop loop = of_type(one_register);
  for (int count = 0; count < 10; ++count) loop.add("vse32.v", {8, first}).add("vle32.v", {8, first});
  const Machine machine = with_vector_unit();
  const Steady steady = run(machine, loop);
  EXPECT_THAT(steady, takes(10 * machine.core.forward_latency));
  EXPECT_NEAR(steady.each("core.forwarded_loads"), 10, 0.5);
}

TEST(VectorUnit, CountsTheLanesThatHoldNoElement) {
  const Steady steady =
      run(with_vector_unit(), Loop().add("vsetivli", {0, 3, 0, one_register}).add("vadd.vv", {8, 16, 24}, 10));
  EXPECT_NEAR(steady.each("vector.instructions"), 10, 0.1);
  EXPECT_NEAR(steady.each("vector.elements") / steady.each("vector.lanes"), 3.0 / 8, 1e-9);
}

}  // namespace
}  // namespace tdsim::test::loops
