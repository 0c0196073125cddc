#include "tdsim/isa/disassembly.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <vector>

#include "tdsim/support/bits.hpp"
#include "vector/decode.hpp"

namespace tdsim::isa {
namespace {

std::string spelled_name(const VectorEncoding& encoding, uint32_t word) {
  const uint32_t fields = bits(word, 31, 29) + 1;
  std::string name;
  for (const char letter : encoding.name) {
    switch (letter) {
      case '?': name += std::string_view("vvvixfx").at(bits(word, 14, 12)); break;
      case '%': name += fields > 1 ? fmt::format("seg{}", fields) : ""; break;
      case '#': name += std::to_string(8 << encoded_width_log(word)); break;
      case '@': name += std::to_string(fields); break;
      default: name += letter;
    }
  }
  return name;
}

std::string vector_register(uint32_t word, unsigned lowest) {
  return fmt::format("v{}", bits(word, lowest + 4, lowest));
}

std::string configuration_operands(const Instruction& instruction) {
  const uint32_t word = word_of(instruction);
  if (bits(word, 31, 30) == 2) return fmt::format("{},{}", name_of(instruction.rs1), name_of(instruction.rs2));
  const bool has_constant_length = bits(word, 31, 30) == 3;
  const uint32_t wanted = bits(word, has_constant_length ? 29 : 30, 20);
  return fmt::format("{},{}",
                     has_constant_length ? std::to_string(bits(word, 19, 15)) : std::string(name_of(instruction.rs1)),
                     describe_vector_type(wanted));
}

}  // namespace

std::string describe_vector_type(uint64_t bits) {
  const VectorType type{static_cast<uint16_t>(bits)};
  if (bits >= VectorType::illegal || type.width_log() > 3 || type.group_log() < -3) return std::to_string(bits);
  return fmt::format("e{},m{}{},t{},m{}", 8 << type.width_log(), type.group_log() < 0 ? "f" : "",
                     1 << std::abs(type.group_log()), type.is_tail_agnostic() ? 'a' : 'u',
                     type.is_mask_agnostic() ? 'a' : 'u');
}

std::string disassemble_vector(const Instruction& instruction) {
  const VectorEncoding& encoding = vector_encoding_of(instruction);
  const uint32_t word = word_of(instruction);
  std::vector<std::string> operands;
  operands.push_back(encoding.widths.vd == Width::none ? std::string(name_of(instruction.rd))
                                                       : vector_register(word, 7));
  if (encoding.family == VectorFamily::configure) operands.push_back(configuration_operands(instruction));
  if (encoding.family == VectorFamily::read_length) operands.emplace_back("vl");
  if (encoding.accesses_memory()) operands.push_back(fmt::format("({})", name_of(instruction.rs1)));
  if (encoding.family == VectorFamily::strided) operands.emplace_back(name_of(instruction.rs2));
  if (encoding.widths.vs2 != Width::none) operands.push_back(vector_register(word, 20));
  switch (second_source_of(encoding, word)) {
    case SecondSource::none: break;
    case SecondSource::vector: operands.push_back(vector_register(word, 15)); break;
    case SecondSource::immediate: operands.push_back(std::to_string(immediate_of(encoding, word))); break;
    default: operands.emplace_back(name_of(instruction.rs1));
  }
  if (encoding.has(vector_flag::adds_to_vd | vector_flag::multiplies_vd)) std::swap(operands[1], operands[2]);
  if (encoding.uses_vector_unit() && bits(word, 25, 25) == 0)
    operands.emplace_back(encoding.has(vector_flag::v0_is_operand) ? "v0" : "v0.t");
  return fmt::format("{} {}", spelled_name(encoding, word), fmt::join(operands, ","));
}

}  // namespace tdsim::isa
