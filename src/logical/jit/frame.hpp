// The register and stack conventions of translated code. They are the same in every block, so a jump from one block to
// another saves and loads nothing.
//
//   rax, rcx, xmm0, xmm1   Scratch, like the host's flags. Nothing in them outlives a guest instruction.
//   r15                    `memory_base`: the host address of guest address 0.
//   r14                    `clock`: the counts of instructions and other events. See packed_counts.hpp.
//   rsp                    The middle of the guest's integer registers in the Frame.
//   all others             The most used guest registers. See `host_register` and `host_float_register`.
//   MXCSR                  The guest's rounding mode, and the exception flags raised since entry.
//
// Translated code does not run on the host's stack. The prologue (code_space.cpp) points rsp into the Frame, so that
// one register addresses all of the JIT's state, and the integer registers need only one-byte displacements:
//
//   below rsp - 128        `signal_stack`, on which signal handlers and calls to C++ run.
//   rsp - 128 to rsp - 1   x0 to x15. This is the System V red zone, which the delivery of a signal leaves alone.
//   rsp to rsp + 127       x16 to x31.
//   from rsp + 128         f0 to f31, and the rest of the Frame.
//
// The slot of a guest register that lives in a host register is free, and the code relies on two such cases:
//
// - A call to a warming routine, and a push within one, overwrite the slots of x15 and x14.
// - The slots of x16 and x18 hold the deadline and the address limit, which blocks compare with most often.
//
// So those four must stay in host registers.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <type_traits>

#include "jit/assembler.hpp"
#include "jit/vector/frame.hpp"
#include "jit/warming_state.hpp"
#include "tdsim/isa/instruction.hpp"

namespace tdsim::logical::jit {

/// An entry of the direct-mapped cache in which indirect jumps look up the code for their targets.
struct JumpEntry {
  Address pc = Address::never();
  const std::byte* code = nullptr;
};

struct Frame {
  static constexpr size_t jump_cache_size = 1 << 14;

  /// This must lie directly below `registers`, since it is the stack for whatever runs while rsp points there.
  std::array<std::byte, 256 << 10> signal_stack;
  alignas(16) std::array<uint64_t, isa::register_count> registers;

  /// Slot 0 saves rdx during a wide multiply or a divide. The others hold intermediate values of an expression.
  std::array<uint64_t, 4> spills;
  // Masks for 16-byte vector operands.
  std::array<uint64_t, 2> nan_box{isa::nan_box};
  std::array<uint64_t, 2> single_sign{uint64_t{1} << 31};
  std::array<uint64_t, 2> double_sign{uint64_t{1} << 63};

  /// The target of the latest indirect jump that missed in `jump_cache`.
  Address missed_pc;
  /// The clock's value, which the prologue loads and the epilogue stores.
  uint64_t time;
  /// A block starts only if the clock is before this.
  uint64_t deadline;
  uint32_t guest_mxcsr;
  uint32_t host_mxcsr;
  void* host_stack;
  /// The prologue copies the guest's registers from here, and the epilogue copies them back.
  uint64_t* hart_registers;

  VectorFrame vector;
  std::array<JumpEntry, jump_cache_size> jump_cache;
  WarmingState warming;

  JumpEntry& jump_entry(Address pc) { return jump_cache[pc.value() / 2 % jump_cache_size]; }
  const void* stack_pointer() const { return &registers[16]; }
  // The prologue fills these two free slots.
  x86::Mem deadline_operand() const { return at(registers[16]); }
  x86::Mem address_limit_operand() const { return at(registers[18]); }

  /// Whether an address is within a 32-bit displacement of rsp.
  bool can_address(const void* address) const {
    return distance_to(address) == static_cast<int32_t>(distance_to(address));
  }

  /// The operand for a member of this frame, or for anything else that passes `can_address`.
  template <class T>
  x86::Mem at(const T& member) const {
    if constexpr (std::is_integral_v<T>) return x86::ptr(x86::rsp, offset_of(&member), sizeof(T));
    return x86::qword_ptr(x86::rsp, offset_of(&member));
  }
  /// The operand for an element of an array.
  template <class T>
  x86::Mem at(const T* array, const x86::Gp& index) const {
    return x86::ptr(x86::rsp, index, static_cast<uint32_t>(std::countr_zero(sizeof(T))), offset_of(array), sizeof(T));
  }

 private:
  intptr_t distance_to(const void* address) const {
    return reinterpret_cast<intptr_t>(address) - reinterpret_cast<intptr_t>(stack_pointer());
  }
  int32_t offset_of(const void* member) const { return static_cast<int32_t>(distance_to(member)); }
};

inline constexpr auto memory_base = x86::r15;
inline constexpr auto clock = x86::r14;

/// The guest registers that compilers use most stay in host registers. The others live in the frame.
inline std::optional<x86::Gp> host_register(isa::Register guest) {
  switch (guest) {
    case isa::sp: return x86::rbp;
    case 8: return x86::r8;    // s0
    case 9: return x86::r9;    // s1
    case 10: return x86::rdi;  // a0
    case 11: return x86::r10;  // a1
    case 12: return x86::r11;  // a2
    case 13: return x86::r12;  // a3
    case 14: return x86::rsi;  // a4
    case 15: return x86::rbx;  // a5
    case 16: return x86::r13;  // a6
    case 18: return x86::rdx;  // s2
    default: return std::nullopt;
  }
}

inline std::optional<Xmm> host_float_register(isa::Register guest) {
  const unsigned number = guest - unsigned{isa::f0};
  if (number < 6) return x86::xmm(2 + number);                   // ft0 to ft5
  if (number >= 10 && number < 18) return x86::xmm(number - 2);  // fa0 to fa7
  return std::nullopt;
}

}  // namespace tdsim::logical::jit
