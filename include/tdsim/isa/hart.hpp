// The architectural state of one hardware thread.
#pragma once

#include <array>
#include <cstdint>

#include "tdsim/isa/float.hpp"
#include "tdsim/isa/instruction.hpp"
#include "tdsim/isa/vector_state.hpp"
#include "tdsim/support/units.hpp"

namespace tdsim::isa {

/// The part of a hart that belongs to the software thread running on it.
struct Context {
  std::array<uint64_t, register_count> registers{};
  Address pc;
  FloatFlags float_flags = 0;
  Rounding rounding = Rounding::nearest_even;
  /// The bits of a data address that count. Pointer masking clears the top ones.
  uint64_t address_mask = ~uint64_t{0};
  VectorState vector;

  uint32_t fcsr() const { return static_cast<uint32_t>(rounding) << 5 | float_flags; }
  void set_fcsr(uint64_t value) {
    float_flags = static_cast<FloatFlags>(value & 31);
    rounding = static_cast<Rounding>(value >> 5 & 7);
  }
};

struct Hart : Context {
  /// The address and value of the latest load-reserved. A store-conditional succeeds if it is to that address, and
  /// memory still holds that value.
  Address reserved_address = Address::never();
  uint64_t reserved_value = 0;

  InstructionCount executed;

  /// The guest's clock, in nanoseconds. Either it ticks once an instruction, or the kernel sets it from the cycles.
  uint64_t time() const { return (executed.value() & static_cast<uint64_t>(clock)) + time_offset; }

  /// The values are masks for the instruction count, so that `time` needs no branch.
  enum class Clock : uint64_t { is_set = 0, counts_instructions = ~uint64_t{0} };
  void set_clock(uint64_t now, Clock kind) {
    clock = kind;
    time_offset = now - (executed.value() & static_cast<uint64_t>(kind));
  }

  Clock clock = Clock::counts_instructions;
  uint64_t time_offset = 0;

  /// Whether `rdcycle` and `rdtime` trap. Only the kernel can answer them while the clock follows cycles.
  bool traps_clock_reads = false;
  bool has_read_clock = false;

  Isa isa;
};

/// Why an instruction did not complete. It has then changed nothing.
enum class Trap : uint8_t {
  none,
  system_call,
  breakpoint,
  illegal_instruction,
  fetch_fault,
  load_fault,
  store_fault,
  misaligned_atomic,
};

/// The result of executing one instruction.
struct Outcome {
  Address next_pc;
  Address address;  ///< The address of the memory access or the fault, if there was one.
  Trap trap = Trap::none;
};

}  // namespace tdsim::isa
