#include "vector/decode.hpp"

#include <array>
#include <vector>

#include "compressed.hpp"
#include "tdsim/isa/csr.hpp"
#include "tdsim/isa/half_encodings.hpp"
#include "tdsim/support/bits.hpp"

namespace tdsim::isa {
namespace {

/// An Encoding, precomputed for matching.
struct Matcher {
  uint32_t mask = 0;
  uint32_t match = 0;
  Opcode opcode = illegal_opcode;
  /// The letter that the pattern has in each field.
  char rd = 0;
  char rs1 = 0;
  char rs2 = 0;
  char top = 0;  ///< The letter at bit 31, which tells the format of the immediate, or that there is an rs3.
  uint8_t half_row = 0;
};

/// Encodings are bucketed by their major opcode and funct3, which leaves few to try.
constexpr uint32_t bucket_mask = 0x707f;
constexpr size_t bucket_of(uint32_t word) { return bits(word, 6, 2) << 3 | bits(word, 14, 12); }

struct DecodeTable {
  std::array<std::vector<Matcher>, 256> buckets;
  std::array<uint8_t, encodings.size()> funct3{};  ///< By opcode. Compressed instructions take theirs from here.

  DecodeTable() {
    for (size_t row = 1; row < encodings.size(); ++row) {
      add(encodings[row], static_cast<Opcode>(row), 0);
      funct3[row] = static_cast<uint8_t>(bits(encodings[row].match(), 14, 12));
    }
    for (uint8_t row = 0; const HalfEncoding& half : half_encodings) add(half.encoding, half_opcode, row++);
  }

  void add(const Encoding& encoding, Opcode opcode, uint8_t half_row) {
    const std::string_view pattern = encoding.pattern;
    const Matcher matcher{encoding.mask(), encoding.match(), opcode,     pattern[24],
                          pattern[14],     pattern[8],       pattern[0], half_row};
    // An encoding that does not fix funct3 goes in all eight buckets.
    for (uint32_t field = 0; field < 8; ++field) {
      const uint32_t word = bits(matcher.match, 6, 0) | field << 12;
      if ((word & matcher.mask) == (matcher.match & bucket_mask)) buckets[bucket_of(word)].push_back(matcher);
    }
  }
};

const DecodeTable& decode_table() {
  static const DecodeTable built;
  return built;
}

Register register_in(char letter, uint32_t field) {
  switch (letter) {
    case 'd':
    case 's':
    case 't': return static_cast<Register>(field);
    case 'D':
    case 'S':
    case 'T':
    case 'R': return static_cast<Register>(f0 + field);
    default: return zero;
  }
}

int64_t immediate_in(const Matcher& matcher, uint32_t word) {
  const auto field = [word](unsigned high, unsigned low, unsigned position) {
    return bits(word, high, low) << position;
  };
  const uint32_t small = matcher.rs1 == 'z' ? field(19, 15, 12) : 0;  // See `small_immediate`.
  switch (matcher.top) {
    case 'i': return sign_extend(field(31, 20, 0), 12);
    case 'o': return sign_extend(field(31, 25, 5) | field(11, 7, 0), 12);
    case 'b': return sign_extend(field(31, 31, 12) | field(7, 7, 11) | field(30, 25, 5) | field(11, 8, 1), 13);
    case 'u': return sign_extend(field(31, 12, 12), 32);
    case 'j': return sign_extend(field(31, 31, 20) | field(19, 12, 12) | field(20, 20, 11) | field(30, 21, 1), 21);
    case 'c': return field(31, 20, 0) | small;
    default: return matcher.rs2 == 'h' ? field(25, 20, 0) : matcher.half_row | small;
  }
}

Instruction decode_full(uint32_t word) {
  // The vector table takes one CSR instruction from the other.
  constexpr uint32_t read_of_vl = 0xc2002073;
  if ((word & ~(31U << 7)) == read_of_vl) return decode_vector(word);
  for (const Matcher& matcher : decode_table().buckets[bucket_of(word)]) {
    if ((word & matcher.mask) != matcher.match) continue;
    return {.opcode = matcher.opcode,
            .length = 4,
            .funct3 = static_cast<uint8_t>(bits(word, 14, 12)),
            .rd = register_in(matcher.rd, bits(word, 11, 7)),
            .rs1 = register_in(matcher.rs1, bits(word, 19, 15)),
            .rs2 = register_in(matcher.rs2, bits(word, 24, 20)),
            .rs3 = register_in(matcher.top, bits(word, 31, 27)),
            .immediate = static_cast<int32_t>(immediate_in(matcher, word))};
  }
  return decode_vector(word);
}

/// Tells calls and returns from other jumps by their link registers, as the manual advises predictors to.
Kind kind_of(const Instruction& instruction) {
  const auto is_link_register = [](Register number) { return number == ra || number == t0; };
  const Kind kind = is_vector(instruction) ? instruction.kind : encoding_of(instruction).kind;
  if (kind == Kind::jump && is_link_register(instruction.rd)) return Kind::call;
  if (kind == Kind::indirect_jump && is_link_register(instruction.rd)) return Kind::indirect_call;
  if (kind == Kind::indirect_jump && is_link_register(instruction.rs1)) return Kind::function_return;
  return kind;
}

ExtensionSet extensions_needed_by(uint32_t word, const Instruction& instruction) {
  if (is_vector(instruction)) return vector_encoding_of(instruction).needs;
  const ExtensionSet own = encoding_of(instruction).needs;
  if (is_compressed(word)) return own | extension_of_compressed(static_cast<uint16_t>(word));
  if (instruction.opcode < "csrrw"_op || instruction.opcode > "csrrci"_op) return own;
  return is_vector_csr(csr_of(instruction)) ? "v"_ext : is_event_counter(csr_of(instruction)) ? "zihpm"_ext : own;
}

}  // namespace

Instruction decode(uint32_t word) {
  Instruction instruction = is_compressed(word) ? expand_compressed(static_cast<uint16_t>(word)) : decode_full(word);
  if (instruction.opcode == illegal_opcode) return {.length = instruction.length};
  if (is_compressed(word)) instruction.funct3 = decode_table().funct3[instruction.opcode];
  if (instruction.opcode == "cbo.zero"_op) instruction.funct3 = cache_block_width;
  instruction.kind = kind_of(instruction);
  if (instruction.rd == zero) instruction.rd = sink;
  return instruction;
}

Instruction decode(uint32_t word, ExtensionSet extensions) {
  const Instruction instruction = decode(word);
  return extensions.has(extensions_needed_by(word, instruction)) ? instruction
                                                                 : Instruction{.length = instruction.length};
}

ExtensionSet extensions_needed_by(uint32_t word) {
  const Instruction instruction = decode(word);
  return instruction.opcode == illegal_opcode ? ExtensionSet() : extensions_needed_by(word, instruction);
}

std::string_view mnemonic(Opcode opcode) {
  return opcode == vector_opcode ? "vector" : opcode == half_opcode ? "half" : encodings[opcode].mnemonic;
}

}  // namespace tdsim::isa
