// What each IntegerOperation does to an element.
#include <bit>
#include <limits>
#include <type_traits>
#include <utility>

#include "tdsim/isa/operators.hpp"
#include "vector/elements.hpp"

namespace tdsim::isa::vector {
namespace {

using Op = IntegerOperation;

/// Shifts right, and rounds by the bits that are lost.
template <class Wide>
Wide round_off(Wide value, unsigned amount, FixedRounding rounding) {
  if (amount == 0) return value;
  const bool is_odd = (value >> amount & 1) != 0;
  const bool has_half = (value >> (amount - 1) & 1) != 0;
  const bool has_rest = (value & ((Wide{1} << (amount - 1)) - 1)) != 0;
  bool goes_up = false;
  switch (rounding) {
    case FixedRounding::nearest_up: goes_up = has_half; break;
    case FixedRounding::nearest_even: goes_up = has_half && (has_rest || is_odd); break;
    case FixedRounding::down: break;
    case FixedRounding::odd: goes_up = !is_odd && (has_half || has_rest); break;
  }
  return (value >> amount) + (goes_up ? 1 : 0);
}

uint64_t with_bits_reversed_in_bytes(uint64_t value) {
  value = (value & 0x5555555555555555) << 1 | (value >> 1 & 0x5555555555555555);
  value = (value & 0x3333333333333333) << 2 | (value >> 2 & 0x3333333333333333);
  return (value & 0x0f0f0f0f0f0f0f0f) << 4 | (value >> 4 & 0x0f0f0f0f0f0f0f0f);
}

/// The operations of fixed point, which are worked out in a type that cannot overflow.
template <class T>
[[gnu::always_inline]] inline T fixed_point(Op operation, T unsigned_x, T unsigned_y, VectorControl& control) {
  using Wide = std::conditional_t<sizeof(T) == 8, Int128, int64_t>;
  constexpr unsigned width = 8 * sizeof(T);
  const Wide ux = unsigned_x;
  const Wide uy = unsigned_y;
  const Wide x = sign_extend(unsigned_x, width);
  const Wide y = sign_extend(unsigned_y, width);
  const unsigned amount = unsigned_y % width;
  const auto round = [&](Wide value, unsigned bits) { return round_off(value, bits, control.rounding); };
  const auto saturate = [&](Wide value, Wide least, Wide above) {
    const Wide clamped = std::clamp(value, least, above - 1);
    control.has_saturated |= clamped != value;
    return static_cast<T>(clamped);
  };
  const auto to_signed = [&](Wide value, unsigned bits) {
    return saturate(value, -(Wide{1} << (bits - 1)), Wide{1} << (bits - 1));
  };
  const auto to_unsigned = [&](Wide value, unsigned bits) { return saturate(value, 0, Wide{1} << bits); };

  switch (operation) {
    case Op::average: return static_cast<T>(round(x + y, 1));
    case Op::average_unsigned: return static_cast<T>(round(ux + uy, 1));
    case Op::half_difference: return static_cast<T>(round(x - y, 1));
    case Op::half_difference_unsigned: return static_cast<T>(round(ux - uy, 1));
    case Op::scaling_shift: return static_cast<T>(round(ux, amount));
    case Op::scaling_shift_signed: return static_cast<T>(round(x, amount));
    case Op::saturating_add: return to_signed(x + y, width);
    case Op::saturating_add_unsigned: return to_unsigned(ux + uy, width);
    case Op::saturating_subtract: return to_signed(x - y, width);
    case Op::saturating_subtract_unsigned: return to_unsigned(ux - uy, width);
    case Op::fractional_multiply: return to_signed(round(x * y, width - 1), width);
    case Op::clip: return to_signed(round(x, amount), width / 2);
    default: return to_unsigned(round(ux, amount), width / 2);
  }
}

/// The result is yet to be truncated to T.
template <class T>
[[gnu::always_inline]] inline uint64_t plain(Op operation, T x, T y, T z) {
  using Signed = std::make_signed_t<T>;
  constexpr unsigned width = 8 * sizeof(T);
  const auto signed_x = static_cast<Signed>(x);
  const auto signed_y = static_cast<Signed>(y);
  // These are extended to 64 bits, without and with their signs.
  const uint64_t ux = x;
  const uint64_t uy = y;
  const auto sx = static_cast<uint64_t>(sign_extend(x, width));
  const auto sy = static_cast<uint64_t>(sign_extend(y, width));
  const unsigned amount = y % width;
  const auto high = [](Int128 a, Int128 b) {
    return static_cast<uint64_t>(static_cast<Uint128>(a) * static_cast<Uint128>(b) >> width);
  };
  const auto truth = [](bool holds) { return uint64_t{holds}; };

  switch (operation) {
    case Op::first: return x;
    case Op::second: return y;
    case Op::select: return z != 0 ? y : x;
    case Op::add: return ux + uy;
    case Op::subtract: return ux - uy;
    case Op::bit_and: return ux & uy;
    case Op::bit_or: return ux | uy;
    case Op::bit_xor: return ux ^ uy;
    case Op::and_not: return ux & ~uy;
    case Op::or_not: return ux | ~uy;
    case Op::not_and: return ~(ux & uy);
    case Op::not_or: return ~(ux | uy);
    case Op::not_xor: return ~(ux ^ uy);
    case Op::minimum: return static_cast<T>(std::min(signed_x, signed_y));
    case Op::minimum_unsigned: return std::min(x, y);
    case Op::maximum: return static_cast<T>(std::max(signed_x, signed_y));
    case Op::maximum_unsigned: return std::max(x, y);
    case Op::add_with_carry: return ux + uy + z;
    case Op::subtract_with_borrow: return ux - uy - z;
    case Op::carry: return truth(Uint128{x} + y + z > std::numeric_limits<T>::max());
    case Op::borrow: return truth(x < Uint128{y} + z);
    case Op::equal: return truth(x == y);
    case Op::not_equal: return truth(x != y);
    case Op::less: return truth(signed_x < signed_y);
    case Op::less_unsigned: return truth(x < y);
    case Op::less_or_equal: return truth(signed_x <= signed_y);
    case Op::less_or_equal_unsigned: return truth(x <= y);
    case Op::shift_left: return ux << amount;
    case Op::shift_right: return ux >> amount;
    case Op::shift_right_signed: return shift_right_signed(sx, uint64_t{amount});
    case Op::rotate_left: return std::rotl(x, static_cast<int>(amount));
    case Op::rotate_right: return std::rotr(x, static_cast<int>(amount));
    case Op::reverse_bits: return reverse_bytes(with_bits_reversed_in_bytes(x)) >> (64 - width);
    case Op::reverse_bits_in_bytes: return with_bits_reversed_in_bytes(x);
    case Op::reverse_bytes: return reverse_bytes(ux) >> (64 - width);
    case Op::leading_zeros: return static_cast<uint64_t>(std::countl_zero(x));
    case Op::trailing_zeros: return static_cast<uint64_t>(std::countr_zero(x));
    case Op::population: return static_cast<uint64_t>(std::popcount(x));
    case Op::multiply: return ux * uy;
    case Op::multiply_high: return high(sign_extend(x, width), sign_extend(y, width));
    case Op::multiply_high_unsigned: return high(x, y);
    case Op::multiply_high_mixed: return high(sign_extend(x, width), y);
    case Op::multiply_add: return z + ux * uy;
    case Op::negated_multiply_add: return z - ux * uy;
    case Op::divide: return divide(sx, sy);
    case Op::divide_unsigned: return divide_unsigned(ux, uy);
    case Op::remainder: return remainder(sx, sy);
    default: return remainder_unsigned(ux, uy);
  }
}

/// The arguments are copies, so that the compiler knows that no store changes them, and can vectorise the loop.
template <Op Operation, class T>
void integer_kernel(Lanes lanes, Body body, VectorControl& control) {
  for (size_t index = body.begin; index < body.end; ++index) {
    const T x = element<T>(lanes.x, index);
    const T y = element<T>(lanes.y, index);
    if constexpr (Operation >= Op::average) {
      if (body.is_active(index)) set_element(lanes.result, index, fixed_point(Operation, x, y, control));
    } else {
      set_element(lanes.result, index, static_cast<T>(plain(Operation, x, y, element<T>(lanes.z, index))));
    }
  }
}

using IntegerKernel = void (*)(Lanes, Body, VectorControl&);

/// By operation, and then by the logarithm of the width.
constexpr auto integer_kernels = []<size_t... Index>(std::index_sequence<Index...> /*all*/) {
  return std::array{std::array<IntegerKernel, 4>{
      integer_kernel<static_cast<Op>(Index), uint8_t>, integer_kernel<static_cast<Op>(Index), uint16_t>,
      integer_kernel<static_cast<Op>(Index), uint32_t>, integer_kernel<static_cast<Op>(Index), uint64_t>}...};
}(std::make_index_sequence<integer_operation_count>());

template <Op... Operations>
uint64_t reduce_by_any_of(Op operation, uint64_t start, const std::byte* elements, unsigned width, const Body& body) {
  return with_width(width, [&]<class T>(T /*zero*/) -> uint64_t {
    auto sum = static_cast<T>(start);
    const auto reduce_by = [&]<Op Operation>() {
      if (operation != Operation) return;
      body.for_each_active(
          [&](size_t index) { sum = static_cast<T>(plain<T>(Operation, sum, element<T>(elements, index), 0)); });
    };
    (reduce_by.template operator()<Operations>(), ...);
    return sum;
  });
}

}  // namespace

void compute(IntegerOperation operation, const Lanes& lanes, const Body& body, VectorControl& control) {
  integer_kernels[static_cast<size_t>(operation)][static_cast<size_t>(std::countr_zero(lanes.width))](lanes, body,
                                                                                                      control);
}

uint64_t reduce(IntegerOperation operation, uint64_t start, const std::byte* elements, unsigned width,
                const Body& body) {
  return reduce_by_any_of<Op::add, Op::bit_and, Op::bit_or, Op::bit_xor, Op::minimum, Op::minimum_unsigned, Op::maximum,
                          Op::maximum_unsigned>(operation, start, elements, width, body);
}

}  // namespace tdsim::isa::vector
