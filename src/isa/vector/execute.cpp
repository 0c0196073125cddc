// Sends a vector instruction to the code for its family.
#include <bit>

#include "tdsim/support/bits.hpp"
#include "vector/decode.hpp"
#include "vector/elements.hpp"

namespace tdsim::isa {
namespace {

void configure(const Instruction& instruction, Hart& hart) {
  const VectorConfiguration wanted = VectorConfiguration::of(instruction);
  VectorState& state = hart.vector;
  const uint64_t length = wanted.keeps_length ? state.length : wanted.length.value_or(hart.registers[instruction.rs1]);
  state.type = wanted.type.value_or(VectorType::requested(hart.registers[instruction.rs2]));
  state.length = static_cast<uint16_t>(std::min<uint64_t>(length, state.type.max_length(hart.isa.vector_length)));
  state.start = 0;
  hart.registers[instruction.rd] = state.length;
}

/// These pass something from each element to the next, so they cannot go on from the middle.
bool needs_zero_start(VectorFamily family) {
  using enum VectorFamily;
  return family == reduction || (family >= count_mask && family <= iota) || family == compress;
}

vector::Body body_of(const VectorInstruction& instruction, const VectorState& state) {
  return {state.start, instruction.length_given(state.length),
          instruction.is_masked ? state.registers().data() : nullptr};
}

}  // namespace

VectorConfiguration VectorConfiguration::of(const Instruction& instruction) {
  const uint32_t word = word_of(instruction);
  if (bits(word, 31, 30) == 3) return {VectorType::requested(bits(word, 29, 20)), bits(word, 19, 15)};
  VectorConfiguration wanted;
  if (bits(word, 31, 31) == 0) wanted.type = VectorType::requested(bits(word, 30, 20));
  wanted.keeps_length = instruction.rs1 == zero && instruction.rd == sink;
  if (instruction.rs1 == zero && !wanted.keeps_length) wanted.length = ~uint64_t{0};
  return wanted;
}

uint64_t vector::Execution::scalar() const {
  if (instruction.second == SecondSource::immediate) return static_cast<uint64_t>(int64_t{instruction.immediate});
  const uint64_t contents = hart.registers[instruction.decoded.rs1];
  return instruction.second == SecondSource::real ? unbox(contents, instruction.vs1.width) : contents;
}

Outcome execute_vector(const VectorInstruction& instruction, Hart& hart, VectorBus& bus, OnFault on_fault) {
  using enum VectorFamily;
  VectorState& state = hart.vector;
  const VectorFamily family = instruction.family();
  if ((instruction.is_float && hart.rounding > Rounding::nearest_away) ||
      (state.start != 0 && needs_zero_start(family)))
    return {.trap = Trap::illegal_instruction};
  state.begin_use(hart.isa.vector_length);
  bus.accesses.clear();
  if (!instruction.encoding->uses_vector_unit()) {
    family == read_length ? void(hart.registers[instruction.decoded.rd] = state.length)
                          : isa::configure(instruction.decoded, hart);
    return {};
  }

  const vector::Execution execution{instruction, hart, state.registers().data(), body_of(instruction, state)};
  if (execution.body.begin >= execution.body.end && instruction.vd.exists()) {
    // There are no elements. Only an instruction with a scalar result does anything even so.
  } else if (instruction.encoding->accesses_memory()) {
    if (const Outcome outcome = vector::access_memory(execution, bus, on_fault); outcome.trap != Trap::none)
      return outcome;
  } else if (family == elementwise) {
    vector::execute_elementwise(execution);
  } else if (family == conversion) {
    vector::convert(execution);
  } else if (family == reduction) {
    vector::execute_reduction(execution);
  } else {
    family < to_scalar ? vector::execute_on_masks(execution) : vector::execute_permutation(execution);
  }
  state.start = 0;
  return {};
}

Outcome execute_vector(const Instruction& instruction, Hart& hart, VectorBus& bus, OnFault on_fault) {
  const std::optional<VectorInstruction> resolved = VectorInstruction::resolve(instruction, hart.vector.type, hart.isa);
  return resolved ? execute_vector(*resolved, hart, bus, on_fault) : Outcome{.trap = Trap::illegal_instruction};
}

uint32_t active_elements(const VectorInstruction& instruction, const VectorState& state) {
  const vector::Body body = body_of(instruction, state);
  if (body.mask == nullptr) return static_cast<uint32_t>(body.end - std::min(body.begin, body.end));
  uint32_t count = 0;
  for (size_t word = 0; word < body.words(); ++word)
    count += static_cast<uint32_t>(std::popcount(body.active_bits(word)));
  return count;
}

}  // namespace tdsim::isa
