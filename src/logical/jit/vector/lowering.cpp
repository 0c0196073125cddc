#include "jit/vector/lowering.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/isa/csr.hpp"

namespace tdsim::logical::jit {

using isa::VectorFamily;

VectorLowering::VectorLowering(Block& block, const isa::Hart& hart, VectorCalls& calls, WarmingLowering* warming,
                               CheckedOperand checked_operand)
    : block_(block),
      code_(block.code),
      frame_(block.frame.vector),
      hart_(hart),
      calls_(calls),
      warming_(warming),
      checked_operand_(std::move(checked_operand)),
      likely_type_(hart.vector.type),
      likely_length_(hart.vector.length) {}

void VectorLowering::lower() {
  const isa::Instruction& decoded = block_.instruction;
  const VectorFamily family = isa::vector_encoding_of(decoded).family;
  if (family == VectorFamily::configure) return configure(isa::VectorConfiguration::of(decoded));
  if (family == VectorFamily::read_length) {
    require_registers();
    code_.movzx(x86::eax, block_.frame.at(frame_.control.length));
    return block_.set_register(decoded.rd, x86::rax);
  }
  const auto instruction = isa::VectorInstruction::resolve(decoded, likely_type_, hart_.isa);
  if (!instruction) return call_in_hot_code();

  // The fallback begins here in the cold section, and nothing else may be emitted there until it is finished.
  CodeSpace& space = block_.space;
  const std::byte* const to_interpreter = block_.interpreter_stub();
  VectorFallback fallback{.from_element = space.next_cold()};
  space.cold().mov(block_.frame.at(frame_.control.start), x86::cx);
  fallback.from_start = space.next_cold();

  const uint32_t longest = likely_type_.max_length(hart_.isa.vector_length);
  const uint32_t first_length = is_length_certain_ ? likely_length_ : longest;
  const uint32_t begin = space.hot_offset();
  uint32_t check = 0;
  const bool has_first = emit_version(*instruction, first_length, fallback, check);
  const bool depends_on_length = family != VectorFamily::whole_registers && family != VectorFamily::move_registers;
  if (likely_length_ != first_length && depends_on_length) {
    const uint32_t first_end = space.hot_offset();
    if (has_first) code_.long_().jmp(asmjit::Imm(space.next_hot()));
    const std::byte* const second = space.next_hot();
    const uint32_t jump_end = space.hot_offset();
    if (uint32_t second_check = 0; !emit_version(*instruction, likely_length_, fallback, second_check)) {
      rewind(code_, first_end);
    } else if (has_first) {
      space.link({.code_offset = check}, second);
      space.link({.code_offset = jump_end}, space.next_hot());
    }
  }
  if (space.hot_offset() == begin) return call_in_hot_code();
  calls_.emit_call(space.cold(), block_.pc, decoded);
  space.cold().jz(to_interpreter);
  space.cold().jmp(space.next_hot());
  block_.facts.forget(decoded.rd);
}

bool VectorLowering::emit_version(const isa::VectorInstruction& instruction, uint32_t length,
                                  const VectorFallback& fallback, uint32_t& check) {
  const VectorFamily family = instruction.family();
  const uint32_t begin = block_.space.hot_offset();
  const x86::Mem type = block_.frame.at(frame_.control.type.bits);
  // A hart has its registers once it has had a legal vtype.
  if (family == VectorFamily::whole_registers) {
    code_.cmp(block_.frame.at(frame_.registers), 0);
    code_.long_().je(fallback.from_start);
  } else if (family == VectorFamily::move_registers) {
    code_.cmp(type, isa::VectorType::illegal);
    code_.long_().je(fallback.from_start);
  } else {
    code_.cmp(resized(type, 4), length << 16 | likely_type_.bits);
    code_.long_().jne(fallback.from_start);
  }
  check = block_.space.hot_offset();

  // What inline code checks of a register does not hold after the fallback.
  const RegisterFacts facts = block_.facts;
  VectorEmitter emitter(block_, instruction, length, fallback);
  const bool is_lowered =
      emitter.length != 0 && (instruction.encoding->accesses_memory() ? lower_access(emitter)
                              : family <= VectorFamily::conversion    ? lower_lanes(emitter)
                                                                      : lower_masks_and_moves(emitter));
  block_.facts = facts;
  if (!is_lowered) rewind(code_, begin);
  return is_lowered;
}

/// If a later chunk faults, the earlier ones have been moved. The guest is to see just that, so the interpreter may
/// start again as if nothing had changed.
bool VectorLowering::lower_access(VectorEmitter& emitter) {
  const isa::VectorInstruction& instruction = emitter.instruction;
  const uint32_t bytes = emitter.length * instruction.vd.width;
  if (instruction.family() >= VectorFamily::strided || instruction.is_masked || instruction.fields > 1 ||
      !VectorEmitter::is_regular(bytes))
    return false;
  const bool is_store = instruction.encoding->is_store();
  if (warming_ != nullptr) warming_->require_room_for_vector();
  const x86::Mem in_memory = checked_operand_(bytes, is_store);
  emitter.point_to_registers();
  is_store ? emitter.copy(in_memory, emitter.at(instruction.vd), bytes)
           : emitter.copy(emitter.at(instruction.vd), in_memory, bytes);
  if (warming_ != nullptr) warming_->vector_access(bytes);
  return true;
}

void VectorLowering::call_in_hot_code() {
  calls_.emit_call(code_, block_.pc, block_.instruction);
  block_.exit_to_interpreter_if(x86::CondCode::kZ);
  block_.facts.forget(block_.instruction.rd);
}

/// A thread's first use of the extension gives it registers, which is left to the interpreter.
void VectorLowering::require_registers() {
  if (std::exchange(has_registers_, true)) return;
  code_.cmp(block_.frame.at(frame_.registers), 0);
  block_.exit_to_interpreter_if(x86::CondCode::kE);
}

void VectorLowering::configure(const isa::VectorConfiguration& wanted) {
  const isa::Instruction& decoded = block_.instruction;
  if (!wanted.type) {
    is_length_certain_ = false;
    return call_in_hot_code();
  }
  require_registers();
  const uint32_t longest = wanted.type->max_length(hart_.isa.vector_length);
  const x86::Mem type_and_length = resized(block_.frame.at(frame_.control.type.bits), 4);
  likely_type_ = *wanted.type;
  // The register may change before this instruction, but in a loop it mostly has the same value again.
  const uint64_t likely = wanted.keeps_length ? likely_length_ : wanted.length.value_or(hart_.registers[decoded.rs1]);
  likely_length_ = static_cast<uint32_t>(std::min<uint64_t>(likely, longest));
  if (!wanted.keeps_length) is_length_certain_ = wanted.length.has_value();
  if (wanted.length) {
    code_.mov(type_and_length, likely_length_ << 16 | likely_type_.bits);
    return block_.set_register(decoded.rd, likely_length_);
  }
  wanted.keeps_length ? void(code_.movzx(x86::eax, block_.frame.at(frame_.control.length)))
                      : block_.read_register(x86::rax, decoded.rs1);
  code_.mov(x86::ecx, longest);
  code_.cmp(x86::rax, x86::rcx);
  code_.cmova(x86::eax, x86::ecx);
  block_.set_register(decoded.rd, x86::rax);
  code_.shl(x86::eax, 16);
  code_.or_(x86::eax, likely_type_.bits);
  code_.mov(type_and_length, x86::eax);
}

bool VectorLowering::lower_csr(isa::CsrChange change) {
  const isa::Instruction& decoded = block_.instruction;
  const isa::Csr csr = isa::csr_of(decoded);
  const uint64_t constant = isa::small_immediate(decoded);
  if (decoded.rs1 != isa::zero) return false;
  if (csr == isa::Csr::vlenb && change != isa::CsrChange::replace && constant == 0) {
    require_registers();
    block_.set_register(decoded.rd, hart_.isa.vector_length / 8);
    return true;
  }
  if (csr != isa::Csr::vxrm || change != isa::CsrChange::replace || decoded.rd != isa::sink) return false;
  require_registers();
  code_.mov(resized(block_.frame.at(frame_.control.rounding), 1), constant & 3);
  return true;
}

}  // namespace tdsim::logical::jit
