// The integer operations that instructions are built from.
//
// The named functions work on any type that has an overload of `apply`. On numbers they compute the result, and on the
// JIT's values they build an expression tree.
#pragma once

#include <bit>
#include <cstdint>

#include "tdsim/support/bits.hpp"

namespace tdsim::isa {

/// The order matters: the JIT tests for ranges of these (expression.cpp and integer_lowering.cpp).
enum class Binary : uint8_t {
  add,
  subtract,
  bit_and,
  bit_or,
  bit_xor,
  shift_left,  ///< Shifts and rotations use the low six bits of the amount.
  shift_right,
  shift_right_signed,
  rotate_right,
  less,
  less_unsigned,
  minimum,
  minimum_unsigned,
  maximum,
  maximum_unsigned,
  carryless_multiply,
  carryless_multiply_high,
  multiply,
  multiply_high,
  multiply_high_unsigned,
  divide,  ///< Division by zero and overflow give what the manual says.
  divide_unsigned,
  remainder,
  remainder_unsigned,
};

enum class Unary : uint8_t {
  signed_byte,  ///< These extend the low part of a value to 64 bits.
  signed_half,
  signed_word,
  unsigned_word,
  leading_zeros,
  trailing_zeros,
  population,
  reverse_bytes,
};

enum class Condition : uint8_t { equal, not_equal, less, not_less, less_unsigned, not_less_unsigned };

[[gnu::noinline]] constexpr Uint128 carryless_product(uint64_t a, uint64_t b) {
  Uint128 product = 0;
  for (; b != 0; b &= b - 1) product ^= Uint128{a} << std::countr_zero(b);
  return product;
}

[[gnu::always_inline]] constexpr uint64_t apply(Binary operation, uint64_t a, uint64_t b) {
  const auto signed_a = static_cast<int64_t>(a);
  const auto signed_b = static_cast<int64_t>(b);
  switch (operation) {
    case Binary::add: return a + b;
    case Binary::subtract: return a - b;
    case Binary::bit_and: return a & b;
    case Binary::bit_or: return a | b;
    case Binary::bit_xor: return a ^ b;
    case Binary::shift_left: return a << (b & 63);
    case Binary::shift_right: return a >> (b & 63);
    case Binary::shift_right_signed: return static_cast<uint64_t>(signed_a >> (b & 63));
    case Binary::rotate_right: return std::rotr(a, static_cast<int>(b & 63));
    case Binary::less: return signed_a < signed_b ? 1 : 0;
    case Binary::less_unsigned: return a < b ? 1 : 0;
    case Binary::minimum: return signed_a < signed_b ? a : b;
    case Binary::minimum_unsigned: return a < b ? a : b;
    case Binary::maximum: return signed_a < signed_b ? b : a;
    case Binary::maximum_unsigned: return a < b ? b : a;
    case Binary::carryless_multiply: return static_cast<uint64_t>(carryless_product(a, b));
    case Binary::carryless_multiply_high: return static_cast<uint64_t>(carryless_product(a, b) >> 64);
    case Binary::multiply: return a * b;
    case Binary::multiply_high: return static_cast<uint64_t>(Int128{signed_a} * signed_b >> 64);
    case Binary::multiply_high_unsigned: return static_cast<uint64_t>(Uint128{a} * b >> 64);
    case Binary::divide:
      if (b == 0) return ~uint64_t{0};
      return signed_b == -1 ? -a : static_cast<uint64_t>(signed_a / signed_b);
    case Binary::divide_unsigned: return b == 0 ? ~uint64_t{0} : a / b;
    case Binary::remainder:
      if (b == 0) return a;
      return signed_b == -1 ? 0 : static_cast<uint64_t>(signed_a % signed_b);
    case Binary::remainder_unsigned: return b == 0 ? a : a % b;
  }
  __builtin_unreachable();
}

[[gnu::always_inline]] constexpr uint64_t apply(Unary operation, uint64_t a) {
  switch (operation) {
    case Unary::signed_byte: return static_cast<uint64_t>(sign_extend(a, 8));
    case Unary::signed_half: return static_cast<uint64_t>(sign_extend(a, 16));
    case Unary::signed_word: return static_cast<uint64_t>(sign_extend(a, 32));
    case Unary::unsigned_word: return a & low_bits(32);
    case Unary::leading_zeros: return static_cast<uint64_t>(std::countl_zero(a));
    case Unary::trailing_zeros: return static_cast<uint64_t>(std::countr_zero(a));
    case Unary::population: return static_cast<uint64_t>(std::popcount(a));
    case Unary::reverse_bytes: return __builtin_bswap64(a);
  }
  __builtin_unreachable();
}

[[gnu::always_inline]] constexpr bool holds(Condition condition, uint64_t a, uint64_t b) {
  switch (condition) {
    case Condition::equal: return a == b;
    case Condition::not_equal: return a != b;
    case Condition::less: return apply(Binary::less, a, b) != 0;
    case Condition::not_less: return apply(Binary::less, a, b) == 0;
    case Condition::less_unsigned: return a < b;
    case Condition::not_less_unsigned: return a >= b;
  }
  __builtin_unreachable();
}

/// Makes an operator callable by its name.
template <auto Operation>
struct Named {
  template <class... Values>
  [[gnu::always_inline]] constexpr auto operator()(Values... values) const {
    return apply(Operation, values...);
  }
};

// Outside a namespace of their own, GCC would take an enumerator of the same name to shadow these.
inline namespace operators {
inline constexpr Named<Binary::shift_left> shift_left;
inline constexpr Named<Binary::shift_right> shift_right;
inline constexpr Named<Binary::shift_right_signed> shift_right_signed;
inline constexpr Named<Binary::rotate_right> rotate_right;
inline constexpr Named<Binary::less> less;
inline constexpr Named<Binary::less_unsigned> less_unsigned;
inline constexpr Named<Binary::minimum> minimum;
inline constexpr Named<Binary::minimum_unsigned> minimum_unsigned;
inline constexpr Named<Binary::maximum> maximum;
inline constexpr Named<Binary::maximum_unsigned> maximum_unsigned;
inline constexpr Named<Binary::carryless_multiply> carryless_multiply;
inline constexpr Named<Binary::carryless_multiply_high> carryless_multiply_high;
inline constexpr Named<Binary::multiply_high> multiply_high;
inline constexpr Named<Binary::multiply_high_unsigned> multiply_high_unsigned;
inline constexpr Named<Binary::divide> divide;
inline constexpr Named<Binary::divide_unsigned> divide_unsigned;
inline constexpr Named<Binary::remainder> remainder;
inline constexpr Named<Binary::remainder_unsigned> remainder_unsigned;
inline constexpr Named<Unary::signed_byte> signed_byte;
inline constexpr Named<Unary::signed_half> signed_half;
inline constexpr Named<Unary::signed_word> signed_word;
inline constexpr Named<Unary::unsigned_word> unsigned_word;
inline constexpr Named<Unary::leading_zeros> leading_zeros;
inline constexpr Named<Unary::trailing_zeros> trailing_zeros;
inline constexpr Named<Unary::population> population;
inline constexpr Named<Unary::reverse_bytes> reverse_bytes;
}  // namespace operators

}  // namespace tdsim::isa
