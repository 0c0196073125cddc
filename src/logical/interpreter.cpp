#include "tdsim/logical/interpreter.hpp"

#include "tdsim/isa/executor.hpp"

namespace tdsim::logical {

std::span<const Step> Interpreter::run_block(uint64_t most) {
  isa::Hart& hart = process_.hart();
  guest::Memory& memory = process_.memory();
  Step* const end = steps_.data() + std::min<uint64_t>(most, steps_.size());
  Address pc = hart.pc;
  for (Step* step = steps_.data();; ++step) {
    step->pc = pc;
    uint32_t word = 0;
    if (!memory.fetch(pc, word)) [[unlikely]] {
      *step = {.pc = pc, .outcome = {.address = pc, .trap = isa::Trap::fetch_fault}};
      return trap(*step);
    }
    const isa::Instruction& instruction = process_.decoded().decode(pc, word);
    const auto [next_pc, address, cause] = isa::execute(instruction, pc, hart, memory);
    step->instruction = instruction;
    step->outcome.next_pc = next_pc;
    step->outcome.address = address;
    step->outcome.trap = cause;
    if (cause != isa::Trap::none) [[unlikely]]
      return trap(*step);
    hart.pc = pc = next_pc;
    ++hart.executed;
    if (step + 1 == end || isa::is_transfer(instruction.kind)) return {steps_.data(), step + 1};
  }
}

std::span<const Step> Interpreter::trap(const Step& last) {
  process_.take_trap(last.outcome);
  return {steps_.data(), &last + 1};
}

}  // namespace tdsim::logical
