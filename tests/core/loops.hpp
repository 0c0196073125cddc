// Endless loops whose cycles follow from the settings alone. Each must be met within 2%.
#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "harness/assembler.hpp"
#include "harness/simulation.hpp"
#include "tdsim/core/core.hpp"

namespace tdsim::test::loops {

using machine::Counter;
using machine::Machine;

/// These registers start with addresses, 64 MiB apart.
constexpr unsigned first = 5, second = 6, third = 7;
constexpr unsigned stride = 8;
constexpr unsigned temporary = 9;
constexpr uint64_t line = 64;

struct Loop {
  Loop& add(std::string_view mnemonic, const Operands& operands = {}, uint64_t count = 1) {
    for (length += count; count > 0; --count) code.emit(mnemonic, operands);
    return *this;
  }

  Assembler code;
  uint64_t length = 1;  ///< With the jump that closes it.
  uint64_t step = 0;    ///< In the register `stride`.
  /// `first` and `second` each point into a ring of so many pointers, `step` apart.
  uint64_t links = 1;
  uint64_t iterations = 200;
};

struct Steady {
  double each(Counter counter) const { return static_cast<double>(counters[counter]) / iterations; }
  /// Of the commit slots.
  double share_of(Counter cause) const { return each(cause) / each("cycles") / static_cast<double>(commit_width); }

  machine::Counters counters;
  double iterations;
  uint64_t commit_width;
};

/// Runs the iterations once to warm up, and again to count.
inline Steady run(const Machine& machine, Loop loop) {
  constexpr uint64_t space = 64 << 20;
  machine::check_consistency(machine);
  loop.code.emit("jal", {.immediate = -static_cast<int64_t>(loop.code.here() - Assembler::code_base)});
  const Scratch scratch;
  LoneProcess lone(guest::Command{.arguments = {scratch.write("loop", loop.code.elf())},
                                  .stack_size = 8 * space,
                                  .has_zero_page = machine.has_zero_page(),
                                  .isa = machine.instruction_set()});
  auto& registers = lone.process.hart().registers;
  registers[stride] = loop.step;
  for (const unsigned pointer : {first, second, third}) {
    const Address ring(align_down(registers[isa::sp], space) - (third + 2 - pointer) * space);
    registers[pointer] = ring.value();
    for (uint64_t link = 0; link < loop.links; ++link)
      lone.process.memory().store(ring + link * loop.step, ring.value() + (link + 1) % loop.links * loop.step);
  }

  tables::Tables tables(machine);
  const auto core = core::make_core(machine, lone.process, tables);
  const uint64_t instructions = loop.iterations * loop.length;
  core->run_until(InstructionCount(instructions), false);
  const machine::Counters counters = core->run_until(InstructionCount(2 * instructions), false);
  return {counters, static_cast<double>(counters["instructions"]) / static_cast<double>(loop.length),
          machine.core.commit_width};
}

MATCHER_P2(Takes, cycles, divisor, "") {
  const double expected = static_cast<double>(cycles) / static_cast<double>(divisor);
  *result_listener << "takes " << arg.each("cycles") << " cycles, not " << expected;
  return std::abs(arg.each("cycles") - expected) <= 0.02 * expected;
}
inline auto takes(uint64_t cycles, uint64_t divisor = 1) { return Takes(cycles, divisor); }

/// A preset of release 0.1, which has none of the later mechanisms, and without its prefetchers, DRAM rows or TLB
/// misses. A test puts back the one thing that it is about.
inline Machine bare(std::string_view preset) {
  Machine machine = released_preset(preset);
  machine.l1d.prefetcher = machine.l2.prefetcher = {};
  machine.memory.banks = 0;
  machine.dtlb.page = machine.l2tlb.page = 1 << 30;
  return machine;
}

inline Loop chase(uint64_t links, uint64_t step) {
  return Loop{.step = step, .links = links}.add("ld", {first, first}, links);
}

/// Sixteen loads of lines that are never seen again.
inline Loop stream(uint64_t step = line) {
  Loop loop{.step = step, .iterations = 2000 * line / step + 200};
  for (int count = 0; count < 16; ++count) loop.add("ld", {0, first}).add("add", {first, first, stride});
  return loop;
}

}  // namespace tdsim::test::loops
