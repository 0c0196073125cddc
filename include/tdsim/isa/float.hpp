// IEEE 754 arithmetic as RISC-V has it: five rounding modes, accrued flags, canonical NaNs and NaN boxing.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <type_traits>

namespace tdsim::isa {

/// Values 5 and 6 are reserved, and `dynamic` in an instruction defers to the hart.
enum class Rounding : uint8_t { nearest_even, toward_zero, down, up, nearest_away, dynamic = 7 };

using FloatFlags = uint8_t;
inline constexpr FloatFlags inexact = 1, underflow = 2, overflow = 4, divide_by_zero = 8, invalid = 16;

enum class FloatOperation : uint8_t {
  // These have a rounding mode.
  add,
  subtract,
  multiply,
  divide,
  square_root,
  multiply_add,
  multiply_subtract,
  negated_multiply_subtract,  ///< -(a * b) + c
  negated_multiply_add,       ///< -(a * b) - c
  to_int32,
  to_uint32,
  to_int64,
  to_uint64,
  from_int32,
  from_uint32,
  from_int64,
  from_uint64,
  round,  ///< To a whole number.
  round_with_inexact,
  estimate_reciprocal,
  from_half,
  from_double,
  from_other_format,  ///< To a single from a double, and otherwise from a single.
  // These have none.
  copy_sign,
  copy_opposite_sign,
  multiply_signs,
  minimum,
  maximum,
  equal,
  less,
  less_or_equal,
  classify,
  not_equal,
  less_quietly,  ///< A quiet NaN raises no flag.
  less_or_equal_quietly,
  minimum_or_nan,  ///< Any NaN among the operands gives a NaN.
  maximum_or_nan,
  to_int32_modular,
  estimate_reciprocal_root,
  load_constant,  ///< The operand is the index of one of Zfa's 32.
};

constexpr bool rounds(FloatOperation operation) { return operation <= FloatOperation::from_other_format; }

/// The upper half of a register that holds a single.
inline constexpr uint64_t nan_box = 0xffffffff00000000;

/// Half precision, which the host may have no type for.
enum class Half : uint16_t {};

/// The bits of a register above a number of this format.
template <class F>
inline constexpr uint64_t box_of = sizeof(F) == 8 ? 0 : ~uint64_t{0} << 8 * sizeof(F) % 64;

/// The operands are raw register contents, so singles are NaN-boxed.
struct FloatOperands {
  uint64_t a = 0;
  uint64_t b = 0;
  uint64_t c = 0;
};

/// Computes in integers alone, and returns the destination register's contents. F is Half, float or double.
template <class F>
uint64_t soft_float(FloatOperation operation, FloatOperands operands, Rounding rounding, FloatFlags& flags);

/// Gives the same result as `soft_float`, but uses the host's FPU where that cannot differ: under the default rounding,
/// a result in the normal range raises no flag but `inexact`, and in most programs that one is raised already.
template <class F>
[[gnu::always_inline]] inline uint64_t compute_float(FloatOperation operation, FloatOperands operands,
                                                     Rounding rounding, FloatFlags& flags) {
  constexpr bool single = std::is_same_v<F, float>;
  using Bits = std::conditional_t<single, uint32_t, uint64_t>;
  const auto number = [](uint64_t contents) {
    return single && contents < nan_box ? std::numeric_limits<F>::quiet_NaN()
                                        : std::bit_cast<F>(static_cast<Bits>(contents));
  };
  const F a = number(operands.a);
  const F b = number(operands.b);
  const F c = number(operands.c);

  F result = 0;  // Zero fails the test below, so it sends all other cases to soft_float.
  switch (operation) {
    case FloatOperation::add: result = a + b; break;
    case FloatOperation::subtract: result = a - b; break;
    case FloatOperation::multiply: result = a * b; break;
    case FloatOperation::divide: result = a / b; break;
    case FloatOperation::square_root: result = a > 0 ? std::sqrt(a) : 0; break;
    case FloatOperation::multiply_add: result = std::fma(a, b, c); break;
    case FloatOperation::multiply_subtract: result = std::fma(a, b, -c); break;
    case FloatOperation::negated_multiply_subtract: result = std::fma(-a, b, c); break;
    case FloatOperation::negated_multiply_add: result = std::fma(-a, b, -c); break;
    default: break;
  }
  if (rounding == Rounding::nearest_even && (flags & inexact) != 0 &&
      std::abs(result) > std::numeric_limits<F>::min() && std::abs(result) <= std::numeric_limits<F>::max()) {
    return (single ? nan_box : 0) | std::bit_cast<Bits>(result);
  }
  return soft_float<F>(operation, operands, rounding, flags);
}

template <>
inline uint64_t compute_float<Half>(FloatOperation operation, FloatOperands operands, Rounding rounding,
                                    FloatFlags& flags) {
  return soft_float<Half>(operation, operands, rounding, flags);
}

}  // namespace tdsim::isa
