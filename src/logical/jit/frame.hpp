// Where translated code keeps things: in host registers, and in one frame that the stack pointer addresses.
//
// The guest's integer registers lie on both sides of rsp, in reach of one-byte offsets, and the lower half is the red
// zone that signals leave alone. Those just below it are in host registers, so their places serve as a small stack.
// Two more such places hold what blocks compare with most often.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <type_traits>

#include "jit/assembler.hpp"
#include "jit/probes.hpp"
#include "tdsim/isa/instruction.hpp"

namespace tdsim::logical::jit {

struct JumpEntry {
  Address pc = Address::never();
  const std::byte* code = nullptr;
};

struct Frame {
  static constexpr size_t jump_entries = 1 << 14;

  /// A signal's handler runs on what it takes for the stack.
  std::array<std::byte, 256 << 10> room_for_signals;
  alignas(16) std::array<uint64_t, isa::register_count> registers;

  std::array<uint64_t, 4> spills;
  std::array<uint64_t, 2> nan_box{isa::nan_box};
  std::array<uint64_t, 2> single_sign{uint64_t{1} << 31};
  std::array<uint64_t, 2> double_sign{uint64_t{1} << 63};

  /// The target of an indirect jump that `jumps` did not have.
  Address missed_pc;
  uint64_t time;
  /// A block starts only if the clock is before this.
  uint64_t deadline;
  uint32_t guest_mxcsr;
  uint32_t host_mxcsr;
  void* host_stack;
  uint64_t* hart_registers;

  std::array<JumpEntry, jump_entries> jumps;
  Probes probes;

  JumpEntry& jump_entry(Address pc) { return jumps[pc.value() / 2 % jump_entries]; }
  const void* stack_pointer() const { return &registers[16]; }
  x86::Mem near_deadline() const { return at(registers[16]); }
  x86::Mem near_address_limit() const { return at(registers[18]); }

  bool reaches(const void* place) const { return distance_to(place) == static_cast<int32_t>(distance_to(place)); }

  /// The operand for a member of this frame, or anything else that it reaches.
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
  intptr_t distance_to(const void* place) const {
    return reinterpret_cast<intptr_t>(place) - reinterpret_cast<intptr_t>(stack_pointer());
  }
  int32_t offset_of(const void* member) const { return static_cast<int32_t>(distance_to(member)); }
};

// rax, rcx, xmm0 and xmm1 are scratch.
inline constexpr auto memory_base = x86::r15;
inline constexpr auto clock = x86::r14;

/// The guest registers that compilers use most stay in host registers, the same ones in every block.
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
