// AsmJit, under names that hold for all its versions. Version 1.18 respelled every method.
#pragma once

#include <asmjit/x86.h>

#include <cstddef>
#include <cstdint>

#if ASMJIT_LIBRARY_VERSION >= 0x011200
#define TDSIM_ASMJIT_NAME(earlier, current) current
#else
#define TDSIM_ASMJIT_NAME(earlier, current) earlier
#endif

namespace tdsim::logical::jit {

namespace x86 = asmjit::x86;
using Xmm = decltype(x86::xmm(0));

inline bool is_register(const asmjit::Operand& operand) { return operand.TDSIM_ASMJIT_NAME(isReg, is_reg)(); }
inline bool is_memory(const asmjit::Operand& operand) { return operand.TDSIM_ASMJIT_NAME(isMem, is_mem)(); }
inline bool is_immediate(const asmjit::Operand& operand) { return operand.TDSIM_ASMJIT_NAME(isImm, is_imm)(); }

inline x86::Gp sized(const x86::Gp& whole, size_t bytes) {
  switch (bytes) {
    case 1: return whole.r8();
    case 2: return whole.r16();
    case 4: return whole.r32();
    default: return whole;
  }
}

inline x86::Mem resized(const x86::Mem& operand, uint32_t bytes) {
  return operand.TDSIM_ASMJIT_NAME(cloneResized, clone_resized)(bytes);
}
inline x86::Mem displaced(const x86::Mem& operand, int64_t bytes) {
  return operand.TDSIM_ASMJIT_NAME(cloneAdjusted, clone_adjusted)(bytes);
}
inline x86::CondCode negated(x86::CondCode condition) {
  return x86::TDSIM_ASMJIT_NAME(negateCond, negate_cond)(condition);
}

inline uint8_t* next_byte_of(const x86::Assembler& code) { return code.TDSIM_ASMJIT_NAME(bufferPtr, buffer_ptr)(); }
inline size_t free_bytes_in(const x86::Assembler& code) {
  return code.TDSIM_ASMJIT_NAME(remainingSpace, remaining_space)();
}
inline void rewind(x86::Assembler& code, size_t offset) { code.TDSIM_ASMJIT_NAME(setOffset, set_offset)(offset); }

}  // namespace tdsim::logical::jit
