#include "liveness.hpp"

#include <array>

#include "tdsim/isa/disassembly.hpp"
#include "tdsim/logical/interpreter.hpp"

namespace tdsim::substitute {
namespace {

constexpr uint64_t longest_look = 200'000;
/// By then the code has moved on from any register that it is not keeping for later.
constexpr uint64_t longest_look_at_temporaries = 2000;
constexpr isa::Register frame_pointer = 8;

}  // namespace

RegisterSet preserved_registers() {
  RegisterSet set;
  for (isa::Register number = 0; number < isa::sink; ++number) {
    const std::string_view name = isa::name_of(number);
    set[number] = name.starts_with('s') || name.starts_with("fs") || name.ends_with('p');
  }
  return set;
}

std::optional<isa::Register> first_used(guest::Process& process, RegisterSet suspects) {
  const RegisterSet preserved = preserved_registers();
  logical::Interpreter interpreter(process);
  const InstructionCount begin = process.position();
  int64_t depth = 0;  // Of calls.
  while (suspects.any() && interpreter.has_work_before(begin + longest_look)) {
    for (const logical::Step& step : interpreter.run_block(longest_look)) {
      const isa::Instruction& instruction = step.instruction;
      // A function that is called saves and restores some registers blindly, and one like printf stores all arguments.
      const RegisterSet seen = depth > 0 ? suspects & ~preserved : suspects;
      const bool is_spill = depth > 0 && instruction.kind == isa::Kind::store &&
                            (instruction.rs1 == isa::sp || instruction.rs1 == frame_pointer);
      for (const isa::Register source : {instruction.rs1, is_spill ? isa::zero : instruction.rs2, instruction.rs3}) {
        if (seen[source]) return source;
      }
      if (step.outcome.trap == isa::Trap::system_call && seen[isa::a0]) return isa::a0;
      if (seen[instruction.rd]) suspects.reset(instruction.rd);
      if (isa::is_call(instruction.kind)) ++depth;
      if (instruction.kind == isa::Kind::function_return && depth > 0) --depth;
    }
    if (process.position() - begin > longest_look_at_temporaries) suspects &= preserved;
  }
  for (size_t number = 0; !process.has_ended() && number < isa::sink; ++number) {
    if (suspects[number]) return static_cast<isa::Register>(number);
  }
  return std::nullopt;
}

}  // namespace tdsim::substitute
