// What a row of the table of vector instructions says. The table itself, in src/isa/vector/table.cpp, defines each
// instruction once: the decoder, the executor, the JIT, the core's micro-operations and the disassembler all read it.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <variant>

#include "tdsim/isa/extensions.hpp"
#include "tdsim/isa/float.hpp"
#include "tdsim/isa/instruction.hpp"

namespace tdsim::isa {

/// How an instruction goes through the elements. The order matters, since `VectorEncoding` tests for ranges.
enum class VectorFamily : uint8_t {
  configure,    ///< vsetvli and its two relatives.
  read_length,  ///< `csrr` of vl. It is in this table because it depends on those, and on a fault-only-first load.
  elementwise,
  conversion,
  reduction,
  mask_logic,
  count_mask,
  find_first,
  set_before_first,
  set_including_first,
  set_only_first,
  iota,
  index,
  to_scalar,
  from_scalar,
  slide_up,
  slide_down,
  slide_one_up,
  slide_one_down,
  gather,
  compress,
  move_registers,
  // Loads and stores
  unit_stride,
  fault_only_first,
  whole_mask,
  whole_registers,
  strided,
  indexed,
};

/// An operation on the elements x, y and z, which are usually those of vs2, vs1 and vd. All three have the width of the
/// instruction's widest operand: narrower sources are extended first, and the result is truncated afterwards.
enum class IntegerOperation : uint8_t {
  first,
  second,
  select,  ///< z ? y : x
  add,
  subtract,
  bit_and,
  bit_or,
  bit_xor,
  and_not,
  or_not,
  not_and,
  not_or,
  not_xor,
  minimum,
  minimum_unsigned,
  maximum,
  maximum_unsigned,
  add_with_carry,
  subtract_with_borrow,
  // These give 1 or 0.
  carry,
  borrow,
  equal,
  not_equal,
  less,
  less_unsigned,
  less_or_equal,
  less_or_equal_unsigned,
  // These use a shifter.
  shift_left,
  shift_right,
  shift_right_signed,
  rotate_left,
  rotate_right,
  reverse_bits,
  reverse_bits_in_bytes,
  reverse_bytes,
  leading_zeros,
  trailing_zeros,
  population,
  // These use a multiplier.
  multiply,
  multiply_high,
  multiply_high_unsigned,
  multiply_high_mixed,
  multiply_add,
  negated_multiply_add,  ///< z - x * y
  divide,
  divide_unsigned,
  remainder,
  remainder_unsigned,
  // These round by vxrm.
  average,
  average_unsigned,
  half_difference,
  half_difference_unsigned,
  scaling_shift,
  scaling_shift_signed,
  // These may set vxsat.
  saturating_add,
  saturating_add_unsigned,
  saturating_subtract,
  saturating_subtract_unsigned,
  fractional_multiply,
  clip,  ///< A scaling shift that saturates to half of the width.
  clip_unsigned,
};
inline constexpr size_t integer_operation_count = static_cast<size_t>(IntegerOperation::clip_unsigned) + 1;

/// An operand's element width, mostly in relation to SEW.
enum class Width : uint8_t {
  none,
  mask,
  eighth,
  quarter,
  half,
  single,
  twice,
  sixteen_bits,
  encoded,       ///< As the width field of a load or a store says.
  scalar,        ///< Only element 0 of one register.
  scalar_twice,  ///< The same, twice as wide.
};

struct Widths {
  Width vd = Width::none;  ///< For a store, this is vs3.
  Width vs2 = Width::none;
  Width vs1 = Width::none;  ///< In the forms that have a scalar or an immediate in its place, that has this width.
};

/// The bits of `VectorEncoding::flags`.
namespace vector_flag {
inline constexpr uint16_t signed_vs2 = 1, signed_vs1 = 2;  ///< How a narrow source is extended.
inline constexpr uint16_t unsigned_immediate = 4;
inline constexpr uint16_t reversed = 8;        ///< x is vs1, and y is vs2.
inline constexpr uint16_t adds_to_vd = 16;     ///< z is vd.
inline constexpr uint16_t multiplies_vd = 32;  ///< x is vd, and z is vs2.
inline constexpr uint16_t v0_is_operand = 64;  ///< z is the element's bit of v0, which then is no mask.
inline constexpr uint16_t toward_zero = 128;   ///< Rounds so, whatever frm says.
inline constexpr uint16_t to_odd = 256;        ///< The same, and then sets the lowest bit of an inexact result.
inline constexpr uint16_t ordered = 512;       ///< A reduction that hardware cannot make a tree of.
}  // namespace vector_flag

struct VectorEncoding {
  /// A `?` stands for the letter of the form (v, x, i or f), `%` for any "seg2" to "seg8", `#` for the encoded width
  /// and `@` for a number of whole registers.
  std::string_view name;
  /// The bits from 31 down: funct6, vm, vs2 and vs1. A dot, like all that is left out, is free.
  std::string_view pattern;
  uint8_t forms = 0;  ///< A bit for each value that funct3 may have.
  VectorFamily family = VectorFamily::elementwise;
  Widths widths;
  /// In a conversion, `to_int64` and its like stand for integers of the operand's width.
  std::variant<IntegerOperation, FloatOperation> operation = IntegerOperation::first;
  uint16_t flags = 0;
  ExtensionSet needs = "v"_ext;
  uint8_t major_opcode = 0x57;

  constexpr uint32_t marked(char one, char other) const {
    uint32_t word = 0;
    uint32_t bit = 1U << 31;
    for (const char mark : pattern) {
      if (mark == one || mark == other) word |= bit;
      if (mark != ' ') bit >>= 1;
    }
    return word;
  }
  /// These two leave out funct3.
  constexpr uint32_t mask() const { return marked('0', '1') | 0x7f; }
  constexpr uint32_t match() const { return marked('1', '1') | major_opcode; }

  constexpr bool has(uint16_t flag) const { return (flags & flag) != 0; }
  constexpr bool uses_vector_unit() const { return family > VectorFamily::read_length; }
  constexpr bool accesses_memory() const { return family >= VectorFamily::unit_stride; }
  constexpr bool is_store() const { return major_opcode == 0x27; }
  constexpr bool sets_length() const {
    return family == VectorFamily::configure || family == VectorFamily::fault_only_first;
  }
};

extern const std::span<const VectorEncoding> vector_encodings;

/// The instruction must be a vector one.
inline const VectorEncoding& vector_encoding_of(const Instruction& instruction) {
  return vector_encodings[instruction.funct3];
}

}  // namespace tdsim::isa
