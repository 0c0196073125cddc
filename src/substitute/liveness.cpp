#include "liveness.hpp"

#include <array>

#include "tdsim/isa/disassembly.hpp"
#include "tdsim/logical/interpreter.hpp"

namespace tdsim::substitute {
namespace {

/// How many instructions to run before giving up. A longer lookahead makes fewer false alarms, but slows the check.
constexpr uint64_t max_lookahead = 200'000;
/// After so many instructions, a caller-saved register that has not been read is taken to be dead.
constexpr uint64_t max_temporary_lookahead = 2000;
constexpr isa::Register frame_pointer = 8;

}  // namespace

RegisterSet preserved_registers() {
  RegisterSet set;
  for (isa::Register number = 0; number < isa::sink; ++number) {
    const std::string_view name = isa::name_of(number);
    // The names are those of s0 to s11, fs0 to fs11, sp, gp and tp.
    set[number] = name.starts_with('s') || name.starts_with("fs") || name.ends_with('p');
  }
  return set;
}

std::optional<isa::Register> first_used(guest::Process& process, RegisterSet suspects, VectorLiveness& vectors) {
  const RegisterSet preserved = preserved_registers();
  logical::Interpreter interpreter(process);
  const InstructionCount begin = process.position();
  int64_t depth = 0;  // The depth of calls since the visit ended.
  while ((suspects.any() || vectors.has_suspects()) && interpreter.has_work_before(begin + max_lookahead)) {
    // A vector instruction ends its block, so this is what it finds.
    const isa::VectorControl control = process.hart().vector;
    for (const logical::Step& step : interpreter.run_block(max_lookahead)) {
      const isa::Instruction& instruction = step.instruction;
      if (isa::is_vector(instruction)) vectors.follow(instruction, control);
      if (step.outcome.trap == isa::Trap::system_call) vectors.drop_suspects();
      // Within a callee, two kinds of read are no real use: saving a callee-saved register, and spilling a register to
      // the stack, as printf does with all of its argument registers.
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
    if (process.position() - begin > max_temporary_lookahead) {
      suspects &= preserved;
      vectors.drop_suspects();
    }
  }
  // A register that is still undecided counts as live, unless the process has ended.
  for (size_t number = 0; !process.has_ended() && number < isa::sink; ++number) {
    if (suspects[number]) return static_cast<isa::Register>(number);
  }
  return std::nullopt;
}

}  // namespace tdsim::substitute
