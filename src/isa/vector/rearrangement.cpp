// The instructions on masks, and the permutations.
#include <bit>
#include <optional>

#include "tdsim/support/bits.hpp"
#include "vector/elements.hpp"

namespace tdsim::isa::vector {
namespace {

std::optional<size_t> first_set(const std::byte* mask, const Body& body) {
  for (size_t word = 0; word < body.words(); ++word) {
    if (const uint64_t set = element<uint64_t>(mask, word) & body.active_bits(word); set != 0)
      return 64 * word + static_cast<size_t>(std::countr_zero(set));
  }
  return std::nullopt;
}

/// Sets the active bits of vd, 64 at a time, to those of `value_of(word)`.
void write_mask(const Execution& execution, auto value_of) {
  std::byte* const vd = execution.at(execution.instruction.vd);
  for (size_t word = 0; word < execution.body.words(); ++word) {
    const uint64_t active = execution.body.active_bits(word);
    set_element(vd, word, (element<uint64_t>(vd, word) & ~active) | (value_of(word) & active));
  }
}

void combine_masks(const Execution& execution) {
  const VectorInstruction& instruction = execution.instruction;
  std::array<std::byte, max_vector_length / 8> result;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  const std::byte* const vs2 = execution.at(instruction.vs2);
  compute(std::get<IntegerOperation>(instruction.encoding->operation),
          {result.data(), vs2, execution.at(instruction.vs1), vs2, 8}, {0, execution.body.words()},
          execution.hart.vector);
  write_mask(execution, [&](size_t word) { return element<uint64_t>(result.data(), word); });
}

void set_around_first(const Execution& execution) {
  const VectorFamily family = execution.instruction.family();
  const size_t first = first_set(execution.at(execution.instruction.vs2), execution.body).value_or(execution.body.end);
  const Body ones{family == VectorFamily::set_only_first ? first : 0,
                  family == VectorFamily::set_before_first ? first : first + 1};
  write_mask(execution, [&](size_t word) { return ones.active_bits(word); });
}

/// Sets each active element of vd to `value_of(index, source)`, in rising order. `source(index)` gives an element of
/// vs2, or 0 beyond its end.
void permute(const Execution& execution, const Body& body, auto value_of) {
  const VectorInstruction& instruction = execution.instruction;
  with_width(instruction.vd.width, [&]<class T>(T /*zero*/) {
    std::byte* const vd = execution.at(instruction.vd);
    const auto source = [vs2 = execution.at(instruction.vs2), end = instruction.max_length](
                            uint64_t index) -> uint64_t { return index < end ? element<T>(vs2, index) : 0; };
    Body(body).for_each_active([&](size_t index) { set_element(vd, index, static_cast<T>(value_of(index, source))); });
  });
}

void gather(const Execution& execution) {
  const RegisterGroup& indices = execution.instruction.vs1;
  if (!indices.exists())
    return permute(execution, execution.body,
                   [only = execution.scalar()](size_t /*index*/, auto source) { return source(only); });
  with_width(indices.width, [&]<class Index>(Index /*zero*/) {
    permute(execution, execution.body,
            [vs1 = execution.at(indices)](size_t index, auto source) { return source(element<Index>(vs1, index)); });
  });
}

void compress(const Execution& execution) {
  const VectorInstruction& instruction = execution.instruction;
  const Body chosen{0, execution.body.end, execution.at(instruction.vs1)};
  with_width(instruction.vd.width, [&]<class T>(T /*zero*/) {
    size_t count = 0;
    for (size_t word = 0; word < chosen.words(); ++word) {
      for (uint64_t rest = chosen.active_bits(word); rest != 0; rest &= rest - 1) {
        const size_t index = 64 * word + static_cast<size_t>(std::countr_zero(rest));
        set_element(execution.at(instruction.vd), count++, element<T>(execution.at(instruction.vs2), index));
      }
    }
  });
}

}  // namespace

void execute_on_masks(const Execution& execution) {
  const Body& body = execution.body;
  const std::byte* const vs2 = execution.at(execution.instruction.vs2);
  uint64_t& rd = execution.hart.registers[execution.instruction.decoded.rd];
  uint64_t count = 0;
  switch (execution.instruction.family()) {
    case VectorFamily::mask_logic: return combine_masks(execution);
    case VectorFamily::count_mask:
      for (size_t word = 0; word < body.words(); ++word)
        count += static_cast<uint64_t>(std::popcount(element<uint64_t>(vs2, word) & body.active_bits(word)));
      rd = count;
      return;
    case VectorFamily::find_first: rd = first_set(vs2, body).value_or(~uint64_t{0}); return;
    case VectorFamily::iota:
      return permute(execution, body, [&](size_t index, auto /*source*/) { return bit(vs2, index) ? count++ : count; });
    case VectorFamily::index: return permute(execution, body, [](size_t index, auto /*source*/) { return index; });
    default: return set_around_first(execution);
  }
}

void execute_permutation(const Execution& execution) {
  const VectorInstruction& instruction = execution.instruction;
  const Body& body = execution.body;
  const uint64_t scalar = execution.scalar();
  // A longer slide has the same effect, and this one cannot overflow an index.
  const uint64_t distance = std::min<uint64_t>(scalar, instruction.max_length);
  switch (instruction.family()) {
    case VectorFamily::to_scalar: {
      const unsigned bits = 8U * instruction.vs2.width;
      const uint64_t value = element(execution.at(instruction.vs2), 0, instruction.vs2.width);
      execution.hart.registers[instruction.decoded.rd] =
          instruction.is_float ? value | ~low_bits(bits) : static_cast<uint64_t>(sign_extend(value, bits));
      return;
    }
    case VectorFamily::from_scalar: return set_element(execution.at(instruction.vd), 0, instruction.vd.width, scalar);
    case VectorFamily::slide_up:
      return permute(execution, {std::max<size_t>(body.begin, distance), body.end, body.mask},
                     [=](size_t index, auto source) { return source(index - distance); });
    case VectorFamily::slide_down:
      return permute(execution, body, [=](size_t index, auto source) { return source(index + distance); });
    case VectorFamily::slide_one_up:
      return permute(execution, body,
                     [=](size_t index, auto source) { return index == 0 ? scalar : source(index - 1); });
    case VectorFamily::slide_one_down:
      return permute(execution, body, [=, last = body.end - 1](size_t index, auto source) {
        return index == last ? scalar : source(index + 1);
      });
    case VectorFamily::gather: return gather(execution);
    case VectorFamily::compress: return compress(execution);
    default: {
      const size_t width = instruction.vd.width;
      std::memmove(execution.at(instruction.vd) + body.begin * width,
                   execution.at(instruction.vs2) + body.begin * width, (body.end - body.begin) * width);
    }
  }
}

}  // namespace tdsim::isa::vector
