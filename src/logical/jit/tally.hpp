// What translated code counts. All of it is in one register, the clock, which one addition brings up to date.
#pragma once

#include <cstdint>

#include "tdsim/support/bits.hpp"

namespace tdsim::logical::jit {

/// The clock's high bits count instructions. The logical gear also counts transfers below them, and adds 1 for each
/// load or store, so that each has a time of its own.
struct Tally {
  static constexpr unsigned field_bits = 12;
  static constexpr unsigned instructions_shift = 2 * field_bits;
  static constexpr uint64_t most = low_bits(field_bits);
  /// The clock must be set back before it has counted so many.
  static constexpr uint64_t most_instructions = uint64_t{1} << 36;

  uint8_t instructions = 0;
  uint8_t transfers = 0;

  /// What to add to the clock.
  uint64_t charge() const { return time_of(instructions) + (uint64_t{transfers} << field_bits); }

  static uint64_t time_of(uint64_t instructions) { return instructions << instructions_shift; }
  static uint64_t instructions_in(uint64_t time) { return time >> instructions_shift; }
  static uint64_t transfers_in(uint64_t time) { return time >> field_bits & most; }
  static uint64_t data_accesses_in(uint64_t time) { return time & most; }
};

}  // namespace tdsim::logical::jit
