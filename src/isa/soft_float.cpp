// Floating point in integer arithmetic. Each operation finds its result exactly, or with extra precision and a sticky
// bit, and then rounds once.
#include <algorithm>
#include <array>
#include <utility>

#include "tdsim/isa/float.hpp"
#include "tdsim/support/bits.hpp"

namespace tdsim::isa {
namespace {

enum class Category : uint8_t { zero, finite, infinite, quiet_nan, signalling_nan };

/// A number of any format. A finite one is significand × 2^exponent.
struct Number {
  Category category = Category::zero;
  bool negative = false;
  int exponent = 0;
  Uint128 significand = 0;

  bool is_zero() const { return category == Category::zero; }
  bool is_infinite() const { return category == Category::infinite; }
  bool is_nan() const { return category >= Category::quiet_nan; }
  bool signals() const { return category == Category::signalling_nan; }
  Number operator-() const { return {category, !negative, exponent, significand}; }
};

/// An invalid operation returns a signalling NaN, since `pack` turns that into the canonical NaN and raises `invalid`.
constexpr Number invalid_result{Category::signalling_nan};

/// Returns a signalling NaN if either operand is one, and otherwise a quiet NaN.
Number nan_from(const Number& a, const Number& b) { return {std::max(a.category, b.category)}; }

int top_bit(Uint128 value) {
  const auto high = static_cast<uint64_t>(value >> 64);
  return high != 0 ? 127 - std::countl_zero(high) : 63 - std::countl_zero(static_cast<uint64_t>(value));
}

/// The same finite number, with its leading one moved up to the given bit.
Number with_top_bit(Number number, int bit) {
  const int shift = bit - top_bit(number.significand);
  number.significand <<= shift;
  number.exponent -= shift;
  return number;
}

/// Leaves a one in the lowest bit if any that were shifted out was set.
Uint128 shift_right_sticky(Uint128 value, int amount) {
  if (amount >= 128) return value != 0 ? 1 : 0;
  return value >> amount | ((value >> amount << amount) != value ? 1 : 0);
}

Number sum(Number a, Number b, Rounding rounding) {
  const Number cancelled{Category::zero, rounding == Rounding::down};
  if (a.is_nan() || b.is_nan()) return nan_from(a, b);
  if (a.is_infinite()) return b.is_infinite() && a.negative != b.negative ? invalid_result : a;
  if (a.is_zero() && b.is_zero()) return a.negative == b.negative ? a : cancelled;
  if (b.is_infinite() || a.is_zero()) return b;
  if (b.is_zero()) return a;

  // Bit 125 leaves room for a carry above, and for the 106 bits of an exact product and guard bits below.
  a = with_top_bit(a, 125);
  b = with_top_bit(b, 125);
  if (std::pair(a.exponent, a.significand) < std::pair(b.exponent, b.significand)) std::swap(a, b);
  const Uint128 aligned = shift_right_sticky(b.significand, a.exponent - b.exponent);
  a.significand = a.negative == b.negative ? a.significand + aligned : a.significand - aligned;
  return a.significand == 0 ? cancelled : a;
}

Number product(const Number& a, const Number& b) {
  const bool negative = a.negative != b.negative;
  if (a.is_nan() || b.is_nan()) return nan_from(a, b);
  if (a.is_infinite() || b.is_infinite()) {
    return a.is_zero() || b.is_zero() ? invalid_result : Number{Category::infinite, negative};
  }
  if (a.is_zero() || b.is_zero()) return {Category::zero, negative};
  return {Category::finite, negative, a.exponent + b.exponent, a.significand * b.significand};
}

Number quotient(Number a, const Number& b, FloatFlags& flags) {
  const bool negative = a.negative != b.negative;
  if (a.is_nan() || b.is_nan()) return nan_from(a, b);
  if (a.category == b.category && a.category != Category::finite) return invalid_result;
  if (a.is_zero() || b.is_infinite()) return {Category::zero, negative};
  if (a.is_infinite() || b.is_zero()) {
    if (!a.is_infinite()) flags |= divide_by_zero;
    return {Category::infinite, negative};
  }
  a = with_top_bit(a, 125);
  const Uint128 whole = a.significand / b.significand;
  return {Category::finite, negative, a.exponent - b.exponent,
          whole | (whole * b.significand != a.significand ? 1 : 0)};
}

Number square_root(Number a) {
  if (a.is_nan() || a.is_zero()) return a;
  if (a.negative) return invalid_result;
  if (a.is_infinite()) return a;
  // The exponent must be even, so that it can be halved. The 63-bit root is then found one bit at a time.
  a = with_top_bit(a, 124);
  if (a.exponent % 2 != 0) a = with_top_bit(a, 125);
  uint64_t root = 0;
  for (uint64_t bit = uint64_t{1} << 62; bit != 0; bit >>= 1) {
    if (Uint128{root | bit} * (root | bit) <= a.significand) root |= bit;
  }
  return {Category::finite, false, a.exponent / 2, root | (Uint128{root} * root != a.significand ? 1 : 0)};
}

struct Rounded {
  Uint128 multiple;
  bool exact;
};

/// Rounds the magnitude of a finite number to a multiple of 2^unit. The multiplier must be below 2^125.
Rounded round_to(const Number& number, int unit, Rounding rounding) {
  const int shift = unit - number.exponent - 2;  // Keeps the half bit and the sticky bit.
  const Uint128 scaled = shift <= 0 ? number.significand << -shift : shift_right_sticky(number.significand, shift);
  const auto quarters = static_cast<unsigned>(scaled & 3);
  bool up = false;
  switch (rounding) {
    case Rounding::nearest_even: up = quarters == 3 || (quarters == 2 && (scaled & 4) != 0); break;
    case Rounding::nearest_away: up = quarters >= 2; break;
    case Rounding::down: up = quarters != 0 && number.negative; break;
    case Rounding::up: up = quarters != 0 && !number.negative; break;
    default: break;
  }
  return {(scaled >> 2) + (up ? 1 : 0), quarters == 0};
}

template <class Integer>
uint64_t to_integer(const Number& number, Rounding rounding, FloatFlags& flags) {
  using Limits = std::numeric_limits<Integer>;
  // A 32-bit result is sign-extended, even an unsigned one.
  const auto contents = [](auto value) {
    return static_cast<uint64_t>(static_cast<std::make_signed_t<Integer>>(value));
  };
  if (number.is_zero()) return 0;
  if (number.category == Category::finite && top_bit(number.significand) + number.exponent <= 64) {
    const auto [magnitude, exact] = round_to(number, 0, rounding);
    const Int128 value = number.negative ? -static_cast<Int128>(magnitude) : static_cast<Int128>(magnitude);
    if (value >= Limits::min() && value <= Limits::max()) {
      if (!exact) flags |= inexact;
      return contents(value);
    }
  }
  flags |= invalid;
  return contents(number.negative && !number.is_nan() ? Limits::min() : Limits::max());
}

Number from_integer(Int128 value) {
  if (value == 0) return {};
  return {Category::finite, value < 0, 0, static_cast<Uint128>(value < 0 ? -value : value)};
}

/// Keeps the low 32 bits of the whole part, as JavaScript does, and raises the flags of a plain conversion.
uint64_t to_integer_modular(const Number& number, FloatFlags& flags) {
  to_integer<int32_t>(number, Rounding::toward_zero, flags);
  if (number.category != Category::finite || number.exponent >= 32) return 0;
  const auto magnitude = static_cast<uint64_t>(round_to(number, 0, Rounding::toward_zero).multiple);
  return static_cast<uint64_t>(sign_extend(number.negative ? -magnitude : magnitude, 32));
}

Number to_whole_number(const Number& number, Rounding rounding, FloatFlags& flags) {
  if (number.category != Category::finite || number.exponent >= 0) return number;
  const auto [magnitude, exact] = round_to(number, 0, rounding);
  if (!exact) flags |= inexact;
  return {magnitude == 0 ? Category::zero : Category::finite, number.negative, 0, magnitude};
}

// The manual's two tables of estimates hold, to eight bits, the exact results for the middles of their intervals.

/// Returns the middle of the interval that a finite number is in, when its leading `bits` choose the interval.
Number middle_of_interval(const Number& number, int bits) {
  const Number normal = with_top_bit(number, 64);
  return {Category::finite, number.negative, normal.exponent + 64 - bits, normal.significand >> (64 - bits) | 1};
}

Number to_eight_bits(Number number) {
  if (number.category != Category::finite) return number;
  const int unit = top_bit(number.significand) + number.exponent - 7;
  return {Category::finite, number.negative, unit, round_to(number, unit, Rounding::nearest_even).multiple};
}

Number reciprocal_estimate(const Number& number, FloatFlags& flags) {
  const bool is_finite = number.category == Category::finite;
  return to_eight_bits(quotient(from_integer(1), is_finite ? middle_of_interval(number, 8) : number, flags));
}

Number reciprocal_root_estimate(const Number& number, FloatFlags& flags) {
  const bool is_finite = number.category == Category::finite;
  return to_eight_bits(
      quotient(from_integer(1), square_root(is_finite ? middle_of_interval(number, 7) : number), flags));
}

/// The layout of a format.
template <class F>
struct Format {
  static constexpr int fraction_bits = sizeof(F) == 2 ? 10 : sizeof(F) == 4 ? 23 : 52;
  static constexpr int exponent_bits = 8 * sizeof(F) - 1 - fraction_bits;
  /// The exponent of the smallest subnormal.
  static constexpr int min_unit = 2 - (1 << (exponent_bits - 1)) - fraction_bits;
  static constexpr uint64_t sign = uint64_t{1} << (8 * sizeof(F) - 1);
  static constexpr uint64_t min_normal = uint64_t{1} << fraction_bits;
  static constexpr uint64_t infinity = sign - min_normal;
  static constexpr uint64_t canonical_nan = infinity | min_normal >> 1;
  static constexpr uint64_t box = box_of<F>;

  static uint64_t unbox(uint64_t contents) { return contents >= box ? contents & ~box : canonical_nan; }

  static Number unpack(uint64_t contents) {
    const bool negative = (unbox(contents) & sign) != 0;
    const uint64_t magnitude = unbox(contents) & ~sign;
    if (magnitude == 0) return {Category::zero, negative};
    if (magnitude == infinity) return {Category::infinite, negative};
    if (magnitude > infinity) return {magnitude >= canonical_nan ? Category::quiet_nan : Category::signalling_nan};
    if (magnitude < min_normal) return {Category::finite, negative, min_unit, magnitude};
    return {Category::finite, negative, min_unit + static_cast<int>(magnitude >> fraction_bits) - 1,
            min_normal | magnitude % min_normal};
  }

  static uint64_t pack(const Number& number, Rounding rounding, FloatFlags& flags) {
    if (number.signals()) flags |= invalid;
    if (number.is_nan()) return box | canonical_nan;
    const uint64_t signed_zero = box | (number.negative ? sign : 0);
    if (number.is_zero()) return signed_zero;
    return signed_zero | (number.is_infinite() ? infinity : round_magnitude(number, rounding, flags));
  }

  static uint64_t round_magnitude(const Number& number, Rounding rounding, FloatFlags& flags) {
    const int natural_unit = top_bit(number.significand) + number.exponent - fraction_bits;
    const int unit = std::max(natural_unit, min_unit);
    const auto [multiple, exact] = round_to(number, unit, rounding);
    // The leading one carries into the exponent field, as does a significand that rounded up to two.
    const Uint128 magnitude = (Uint128{static_cast<unsigned>(unit - min_unit)} << fraction_bits) + multiple;
    if (magnitude >= infinity) {
      flags |= overflow | inexact;
      const bool rounds_toward_zero =
          rounding == Rounding::toward_zero || rounding == (number.negative ? Rounding::up : Rounding::down);
      return rounds_toward_zero ? infinity - 1 : infinity;
    }
    if (!exact) {
      // Tininess is judged after rounding, as if the exponent had no lower bound.
      const bool carries = round_to(number, natural_unit, rounding).multiple == 2 * min_normal;
      flags |= natural_unit + (carries ? 1 : 0) < min_unit ? inexact | underflow : inexact;
    }
    return static_cast<uint64_t>(magnitude);
  }

  /// Maps any value but a NaN to an integer of the same order, with -0 just before +0.
  static int64_t order_key(uint64_t contents) {
    const auto magnitude = static_cast<int64_t>(unbox(contents) & ~sign);
    return (unbox(contents) & sign) != 0 ? ~magnitude : magnitude;
  }

  static uint64_t with_sign(uint64_t contents, uint64_t source) {
    return box | (unbox(contents) & ~sign) | (source & sign);
  }

  static uint64_t min_or_max(bool wants_minimum, FloatOperands operands, FloatFlags& flags) {
    const Number a = unpack(operands.a);
    const Number b = unpack(operands.b);
    if (a.signals() || b.signals()) flags |= invalid;
    if (a.is_nan()) return b.is_nan() ? box | canonical_nan : operands.b;
    return b.is_nan() || (order_key(operands.a) < order_key(operands.b)) == wants_minimum ? operands.a : operands.b;
  }

  static uint64_t min_or_max_or_nan(bool wants_minimum, FloatOperands operands, FloatFlags& flags) {
    const uint64_t result = min_or_max(wants_minimum, operands, flags);
    return unpack(operands.a).is_nan() || unpack(operands.b).is_nan() ? box | canonical_nan : result;
  }

  static uint64_t constant(uint64_t index) {
    // Each is a multiple of a power of two. The indices 0, 1, 30 and 31 are special.
    // clang-format off
    static constexpr auto values = std::to_array<std::pair<unsigned, int>>({
        {1, -16}, {1, -15}, {1, -8}, {1, -7}, {1, -4}, {1, -3}, {4, -4}, {5, -4}, {6, -4}, {7, -4}, {4, -3}, {5, -3},
        {6, -3}, {7, -3}, {4, -2}, {5, -2}, {6, -2}, {7, -2}, {4, -1}, {5, -1}, {6, -1}, {1, 2}, {1, 3}, {1, 4}, {1, 7},
        {1, 8}, {1, 15}, {1, 16}});
    // clang-format on
    if (index == 1) return box | min_normal;
    if (index >= 30) return box | (index == 30 ? infinity : canonical_nan);
    const auto [multiple, exponent] = index == 0 ? std::pair(1U, 0) : values.at(index - 2);
    FloatFlags ignored = 0;
    return pack({Category::finite, index == 0, exponent, multiple}, Rounding::nearest_even, ignored);
  }

  static bool compare(FloatOperation relation, FloatOperands operands, FloatFlags& flags, bool is_quiet = false) {
    const Number a = unpack(operands.a);
    const Number b = unpack(operands.b);
    if (a.is_nan() || b.is_nan()) {
      if ((relation != FloatOperation::equal && !is_quiet) || a.signals() || b.signals()) flags |= invalid;
      return false;
    }
    if (operands.a == operands.b || (a.is_zero() && b.is_zero())) return relation != FloatOperation::less;
    return relation != FloatOperation::equal && order_key(operands.a) < order_key(operands.b);
  }

  /// Bits 0 to 7 run from negative to positive infinity; 8 is a signalling NaN and 9 a quiet one.
  static uint64_t classify(const Number& number) {
    if (number.is_nan()) return number.signals() ? 1 << 8 : 1 << 9;
    int size = number.significand < min_normal ? 1 : 2;
    if (number.category != Category::finite) size = number.is_zero() ? 0 : 3;
    return uint64_t{1} << (number.negative ? 3 - size : 4 + size);
  }
};

}  // namespace

template <class F>
uint64_t soft_float(FloatOperation operation, FloatOperands operands, Rounding rounding, FloatFlags& flags) {
  using This = Format<F>;
  using Other = Format<std::conditional_t<std::is_same_v<F, float>, double, float>>;
  const auto a = [&] { return This::unpack(operands.a); };
  const auto b = [&] { return This::unpack(operands.b); };
  const auto c = [&] { return This::unpack(operands.c); };
  const auto pack = [&](const Number& number) { return This::pack(number, rounding, flags); };
  FloatFlags ignored = 0;

  switch (operation) {
    using enum FloatOperation;
    case add: return pack(sum(a(), b(), rounding));
    case subtract: return pack(sum(a(), -b(), rounding));
    case multiply: return pack(product(a(), b()));
    case divide: return pack(quotient(a(), b(), flags));
    case square_root: return pack(isa::square_root(a()));
    case multiply_add: return pack(sum(product(a(), b()), c(), rounding));
    case multiply_subtract: return pack(sum(product(a(), b()), -c(), rounding));
    case negated_multiply_subtract: return pack(sum(-product(a(), b()), c(), rounding));
    case negated_multiply_add: return pack(sum(-product(a(), b()), -c(), rounding));
    case to_int32: return to_integer<int32_t>(a(), rounding, flags);
    case to_uint32: return to_integer<uint32_t>(a(), rounding, flags);
    case to_int64: return to_integer<int64_t>(a(), rounding, flags);
    case to_uint64: return to_integer<uint64_t>(a(), rounding, flags);
    case from_int32: return pack(from_integer(static_cast<int32_t>(operands.a)));
    case from_uint32: return pack(from_integer(static_cast<uint32_t>(operands.a)));
    case from_int64: return pack(from_integer(static_cast<int64_t>(operands.a)));
    case from_uint64: return pack(from_integer(operands.a));
    case round: return pack(to_whole_number(a(), rounding, ignored));
    case round_with_inexact: return pack(to_whole_number(a(), rounding, flags));
    case estimate_reciprocal: return pack(reciprocal_estimate(a(), flags));
    case from_half: return pack(Format<Half>::unpack(operands.a));
    case from_double: return pack(Format<double>::unpack(operands.a));
    case from_other_format: return pack(Other::unpack(operands.a));
    case copy_sign: return This::with_sign(operands.a, This::unbox(operands.b));
    case copy_opposite_sign: return This::with_sign(operands.a, ~This::unbox(operands.b));
    case multiply_signs: return This::with_sign(operands.a, This::unbox(operands.a) ^ This::unbox(operands.b));
    case minimum:
    case maximum: return This::min_or_max(operation == minimum, operands, flags);
    case equal:
    case less:
    case less_or_equal: return This::compare(operation, operands, flags) ? 1 : 0;
    case classify: return This::classify(a());
    case not_equal: return This::compare(equal, operands, flags) ? 0 : 1;
    case less_quietly: return This::compare(less, operands, flags, true) ? 1 : 0;
    case less_or_equal_quietly: return This::compare(less_or_equal, operands, flags, true) ? 1 : 0;
    case minimum_or_nan:
    case maximum_or_nan: return This::min_or_max_or_nan(operation == minimum_or_nan, operands, flags);
    case to_int32_modular: return to_integer_modular(a(), flags);
    case estimate_reciprocal_root: return pack(reciprocal_root_estimate(a(), flags));
    case load_constant: return This::constant(operands.a);
  }
  __builtin_unreachable();
}

template uint64_t soft_float<Half>(FloatOperation, FloatOperands, Rounding, FloatFlags&);
template uint64_t soft_float<float>(FloatOperation, FloatOperands, Rounding, FloatFlags&);
template uint64_t soft_float<double>(FloatOperation, FloatOperands, Rounding, FloatFlags&);

}  // namespace tdsim::isa
