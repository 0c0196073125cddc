// Vector floating point. Each element is computed as the scalar instruction would compute it.
#include <type_traits>

#include "tdsim/support/bits.hpp"
#include "vector/elements.hpp"

namespace tdsim::isa::vector {
namespace {

/// Calls `visit` with a zero of the format of so many bytes.
template <class Visit>
[[gnu::always_inline]] inline auto with_format(unsigned width, Visit visit) {
  return width == 2 ? visit(Half{}) : width == 4 ? visit(float{}) : visit(double{});
}

template <class F>
using BitsOf = std::conditional_t<sizeof(F) == 2, uint16_t, std::conditional_t<sizeof(F) == 4, uint32_t, uint64_t>>;

template <class F>
[[gnu::always_inline]] inline uint64_t boxed(const std::byte* group, size_t index) {
  return box_of<F> | element<BitsOf<F>>(group, index);
}

template <class F>
[[gnu::always_inline]] inline void float_loop(FloatOperation operation, const Lanes& lanes, const Body& body,
                                              Context& context) {
  const Rounding rounding = context.rounding;
  FloatFlags flags = context.float_flags;
  for (size_t index = body.begin; index < body.end; ++index) {
    if (!body.is_active(index)) continue;
    const FloatOperands operands{boxed<F>(lanes.x, index), boxed<F>(lanes.y, index), boxed<F>(lanes.z, index)};
    set_element(lanes.result, index, static_cast<BitsOf<F>>(compute_float<F>(operation, operands, rounding, flags)));
  }
  context.float_flags = flags;
}

/// Converts to the format of `width` bytes from the one that is half or twice as wide.
uint64_t change_format(uint64_t bits, unsigned source_width, unsigned width, Rounding rounding, FloatFlags& flags) {
  const FloatOperation operation = source_width == 2 ? FloatOperation::from_half : FloatOperation::from_other_format;
  const uint64_t contents = bits | ~low_bits(8 * source_width);
  return with_format(width, [&]<class F>(F /*zero*/) { return soft_float<F>(operation, {contents}, rounding, flags); });
}

/// Converts to 64 bits first. A result that then does not fit is invalid, and so not inexact.
uint64_t to_integer_of(unsigned width, bool is_signed, uint64_t bits, unsigned source_width, Rounding rounding,
                       FloatFlags& flags) {
  FloatFlags raised = 0;
  const uint64_t wide = with_format(source_width, [&]<class F>(F /*zero*/) {
    return soft_float<F>(is_signed ? FloatOperation::to_int64 : FloatOperation::to_uint64, {box_of<F> | bits}, rounding,
                         raised);
  });
  const uint64_t most = low_bits(8 * width - (is_signed ? 1 : 0));
  const uint64_t clamped =
      is_signed ? static_cast<uint64_t>(
                      std::clamp(static_cast<int64_t>(wide), static_cast<int64_t>(~most), static_cast<int64_t>(most)))
                : std::min(wide, most);
  flags |= clamped == wide ? raised : invalid;
  return clamped;
}

uint64_t convert_one(const VectorInstruction& instruction, uint64_t bits, Rounding rounding, FloatFlags& flags) {
  const auto operation = std::get<FloatOperation>(instruction.encoding->operation);
  const unsigned source_width = instruction.vs2.width;
  const unsigned width = instruction.vd.width;
  switch (operation) {
    case FloatOperation::to_int64:
    case FloatOperation::to_uint64:
      return to_integer_of(width, operation == FloatOperation::to_int64, bits, source_width, rounding, flags);
    case FloatOperation::from_other_format: {
      FloatFlags raised = 0;
      const uint64_t result = change_format(bits, source_width, width, rounding, raised);
      flags |= raised;
      return instruction.encoding->has(vector_flag::to_odd) && (raised & inexact) != 0 ? result | 1 : result;
    }
    default:
      if (operation == FloatOperation::from_int64) bits = static_cast<uint64_t>(sign_extend(bits, 8 * source_width));
      return with_format(width, [&]<class F>(F /*zero*/) { return soft_float<F>(operation, {bits}, rounding, flags); });
  }
}

}  // namespace

void compute(FloatOperation operation, const Lanes& lanes, const Body& body, Context& context) {
  with_format(lanes.width, [&]<class F>(F /*zero*/) {
    switch (operation) {  // The commonest get loops of their own, in which the operation is a constant.
      using enum FloatOperation;
      case add: return float_loop<F>(add, lanes, body, context);
      case subtract: return float_loop<F>(subtract, lanes, body, context);
      case multiply: return float_loop<F>(multiply, lanes, body, context);
      case multiply_add: return float_loop<F>(multiply_add, lanes, body, context);
      default: return float_loop<F>(operation, lanes, body, context);
    }
  });
}

/// The manual lets an unordered sum take any order, so it takes that of an ordered one.
uint64_t reduce(FloatOperation operation, uint64_t start, const std::byte* elements, unsigned width, const Body& body,
                Context& context) {
  return with_format(width, [&]<class F>(F /*zero*/) {
    uint64_t sum = box_of<F> | start;
    body.for_each_active([&](size_t index) {
      sum = compute_float<F>(operation, {sum, boxed<F>(elements, index)}, context.rounding, context.float_flags);
    });
    return sum;
  });
}

void widen_floats(std::byte* result, const std::byte* source, unsigned source_width, const Body& body,
                  Context& context) {
  body.for_each_active([&](size_t index) {
    set_element(result, index, 2 * source_width,
                change_format(element(source, index, source_width), source_width, 2 * source_width,
                              Rounding::nearest_even, context.float_flags));
  });
}

/// The overlaps that are legal let the elements be converted in place, in rising order.
void convert(const Execution& execution) {
  const VectorInstruction& instruction = execution.instruction;
  const Rounding rounding = instruction.encoding->has(vector_flag::toward_zero | vector_flag::to_odd)
                                ? Rounding::toward_zero
                                : execution.hart.rounding;
  execution.body.for_each_active([&](size_t index) {
    const uint64_t bits = element(execution.at(instruction.vs2), index, instruction.vs2.width);
    set_element(execution.at(instruction.vd), index, instruction.vd.width,
                convert_one(instruction, bits, rounding, execution.hart.float_flags));
  });
}

uint64_t unbox(uint64_t contents, unsigned width) {
  if (contents >= ~low_bits(8 * width)) return contents & low_bits(8 * width);
  return width == 2 ? 0x7e00 : 0x7fc00000;  // The canonical NaN
}

}  // namespace tdsim::isa::vector
