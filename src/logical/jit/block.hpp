// The block being translated: where it has come to, what it knows, and how to leave it.
#pragma once

#include <bitset>
#include <cstdint>
#include <optional>

#include "jit/code_space.hpp"
#include "jit/frame.hpp"

namespace tdsim::logical::jit {

constexpr bool fits_32_bits(uint64_t value) { return sign_extend(value, 32) == static_cast<int64_t>(value); }

/// What earlier instructions of the block have shown of each guest register, so that later ones need not check again.
struct Knowledge {
  std::bitset<isa::register_count> in_bounds;
  std::bitset<isa::register_count> open_for_stores;
  std::bitset<isa::register_count> boxed;

  void forget(isa::Register changed) {
    in_bounds.reset(changed);
    open_for_stores.reset(changed);
    boxed.reset(changed);
  }
};

class Block {
 public:
  Block(CodeSpace& code_space, const Frame& shared_frame)
      : space(code_space), code(code_space.hot()), frame(shared_frame) {}

  void begin_instruction(Address address, const isa::Instruction& decoded);
  /// Counts the instruction as run. Nothing after this may leave for the interpreter.
  void complete_instruction();
  /// Emits the addition to the clock of all that has run. It changes the host's flags.
  void charge();

  /// Makes a fault in this instruction's code leave for the interpreter.
  ExitNumber allow_fault();
  /// Where to jump to have the interpreter execute this instruction, which must have changed nothing.
  const std::byte* to_interpreter();
  void leave_to_interpreter_if(x86::CondCode condition) { code.j(condition, asmjit::Imm(to_interpreter())); }

  /// A guest register's place in the frame, which is stale if it has a host register.
  x86::Mem home(isa::Register guest) const { return frame.at(frame.registers[guest]); }
  /// Where an integer register is.
  asmjit::Operand place_of(isa::Register guest) const;

  /// These take any guest register, integer or floating.
  void fetch_register(const x86::Gp& into, isa::Register guest);
  void set_register(isa::Register guest, const x86::Gp& from);
  /// May use rcx.
  void set_register(isa::Register guest, uint64_t constant);

  CodeSpace& space;
  x86::Assembler& code;
  const Frame& frame;
  Knowledge knows;
  Address pc;
  isa::Instruction instruction;
  Tally uncharged;

 private:
  uint32_t instruction_offset_ = 0;
  std::optional<ExitNumber> exit_;
  const std::byte* stub_ = nullptr;
};

}  // namespace tdsim::logical::jit
