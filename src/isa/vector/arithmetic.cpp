// Elementwise instructions and reductions: brings the operands to one width, computes, and puts the result in place.
#include <type_traits>

#include "tdsim/support/bits.hpp"
#include "vector/elements.hpp"

namespace tdsim::isa::vector {
namespace {

void extend(std::byte* result, unsigned width, const std::byte* source, unsigned source_width, bool is_signed,
            Body body) {
  with_width(width, [&]<class Wide>(Wide /*zero*/) {
    with_width(source_width, [&]<class Narrow>(Narrow /*zero*/) {
      if constexpr (sizeof(Narrow) < sizeof(Wide)) {
        // Flipping the sign bit and then subtracting it extends the sign.
        const Wide sign = is_signed ? Wide{1} << (8 * sizeof(Narrow) - 1) : 0;
        for (size_t index = body.begin; index < body.end; ++index)
          set_element(result, index, static_cast<Wide>((element<Narrow>(source, index) ^ sign) - sign));
      }
    });
  });
}

void fill(std::byte* result, unsigned width, uint64_t value, Body body) {
  with_width(width, [&]<class T>(T /*zero*/) {
    for (size_t index = body.begin; index < body.end; ++index) set_element(result, index, static_cast<T>(value));
  });
}

/// Gives each element its bit of a mask, or 0 if there is none.
void expand_mask(std::byte* result, unsigned width, const std::byte* mask, Body body) {
  if (mask == nullptr) return fill(result, width, 0, body);
  with_width(width, [&]<class T>(T /*zero*/) {
    for (size_t index = body.begin; index < body.end; ++index) set_element(result, index, T{bit(mask, index)});
  });
}

/// The destination may be the body's own mask, so each word's active elements are found before it is written.
void pack_mask(std::byte* mask, const std::byte* truths, unsigned width, Body body) {
  with_width(width, [&]<class T>(T /*zero*/) {
    for (size_t word = body.begin / 64; word < body.words(); ++word) {
      uint64_t bits = 0;
      for (size_t index = std::max(body.begin, 64 * word); index < std::min(body.end, 64 * word + 64); ++index)
        bits |= (uint64_t{element<T>(truths, index)} & 1) << index % 64;
      const uint64_t active = body.active_bits(word);
      set_element(mask, word, (element<uint64_t>(mask, word) & ~active) | (bits & active));
    }
  });
}

/// Copies the active elements, which are as wide as the destination's or twice as wide.
void truncate(std::byte* destination, unsigned width, const std::byte* source, unsigned source_width, Body body) {
  with_width(width, [&]<class T>(T /*zero*/) {
    const size_t step = source_width / sizeof(T);
    for (size_t index = body.begin; index < body.end; ++index) {
      const uint64_t value =
          choose(body.is_active(index), element<T>(source, index * step), element<T>(destination, index));
      set_element(destination, index, static_cast<T>(value));
    }
  });
}

bool computes_floats(const VectorInstruction& instruction) {
  return std::holds_alternative<FloatOperation>(instruction.encoding->operation);
}

/// Returns the elements at the working width. They are in `scratch` if they had to be extended.
const std::byte* widened(const Execution& execution, const std::byte* source, unsigned width, uint16_t signed_flag,
                         Scratch& scratch) {
  const VectorInstruction& instruction = execution.instruction;
  if (width == instruction.working_width()) return source;
  if (computes_floats(instruction)) {
    widen_floats(scratch.data(), source, width, execution.body, execution.hart);
  } else {
    extend(scratch.data(), instruction.working_width(), source, width, instruction.encoding->has(signed_flag),
           execution.body);
  }
  return scratch.data();
}

}  // namespace

void execute_elementwise(const Execution& execution) {
  const VectorInstruction& instruction = execution.instruction;
  const VectorEncoding& encoding = *instruction.encoding;
  const Body& body = execution.body;
  const unsigned width = instruction.working_width();
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-member-init): clearing these would cost more than most instructions.
  Scratch for_vs2, for_vs1, for_scalar, for_v0, for_result;  // NOLINT(readability-isolate-declaration)

  // An operand that the instruction lacks is read and ignored, so any registers will do for it.
  std::byte* const vd = execution.at(instruction.vd);
  Lanes lanes{vd, execution.registers, execution.registers, execution.registers, width};
  if (instruction.vs2.exists())
    lanes.x =
        widened(execution, execution.at(instruction.vs2), instruction.vs2.width, vector_flag::signed_vs2, for_vs2);
  if (instruction.second != SecondSource::none) {
    if (!instruction.vs1.exists()) fill(for_scalar.data(), instruction.vs1.width, execution.scalar(), body);
    lanes.y = widened(execution, instruction.vs1.exists() ? execution.at(instruction.vs1) : for_scalar.data(),
                      instruction.vs1.width, vector_flag::signed_vs1, for_vs1);
  }
  if (encoding.has(vector_flag::v0_is_operand)) {
    expand_mask(for_v0.data(), width, instruction.reads_v0 ? execution.registers : nullptr, body);
    lanes.z = for_v0.data();
  }
  if (encoding.has(vector_flag::adds_to_vd | vector_flag::multiplies_vd)) lanes.z = vd;
  if (encoding.has(vector_flag::multiplies_vd)) std::swap(lanes.x, lanes.z);
  if (encoding.has(vector_flag::reversed)) std::swap(lanes.x, lanes.y);

  const bool is_in_place = instruction.vd.width == width && !instruction.is_masked;
  if (!is_in_place) lanes.result = for_result.data();
  if (computes_floats(instruction)) {
    compute(std::get<FloatOperation>(encoding.operation), lanes, body, execution.hart);
  } else {
    compute(std::get<IntegerOperation>(encoding.operation), lanes, body, execution.hart.vector);
  }
  if (is_in_place) return;
  instruction.vd.width == 0 ? pack_mask(vd, lanes.result, width, body)
                            : truncate(vd, instruction.vd.width, lanes.result, width, body);
}

void execute_reduction(const Execution& execution) {
  const VectorInstruction& instruction = execution.instruction;
  const auto& operation = instruction.encoding->operation;
  const unsigned width = instruction.vd.width;
  Scratch scratch;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  const std::byte* elements =
      widened(execution, execution.at(instruction.vs2), instruction.vs2.width, vector_flag::signed_vs2, scratch);
  const uint64_t start = element(execution.at(instruction.vs1), 0, width);
  set_element(execution.at(instruction.vd), 0, width,
              computes_floats(instruction)
                  ? reduce(std::get<FloatOperation>(operation), start, elements, width, execution.body, execution.hart)
                  : reduce(std::get<IntegerOperation>(operation), start, elements, width, execution.body));
}

}  // namespace tdsim::isa::vector
