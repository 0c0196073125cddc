#include <array>
#include <vector>

#include "compressed.hpp"
#include "tdsim/isa/encodings.hpp"
#include "tdsim/support/bits.hpp"

namespace tdsim::isa {
namespace {

/// An encoding, digested for matching.
struct Form {
  uint32_t mask = 0;
  uint32_t match = 0;
  Opcode opcode = illegal_opcode;
  /// The letter that the pattern has in each field.
  char rd = 0;
  char rs1 = 0;
  char rs2 = 0;
  char top = 0;
};

/// Forms are filed under their major opcode and funct3, which leaves few to try.
constexpr uint32_t file_mask = 0x707f;
constexpr size_t file_of(uint32_t word) { return bits(word, 6, 2) << 3 | bits(word, 14, 12); }

struct Index {
  std::array<std::vector<Form>, 256> files;
  std::array<uint8_t, encodings.size()> funct3{};

  Index() {
    for (size_t row = 1; row < encodings.size(); ++row) {
      const std::string_view pattern = encodings[row].pattern;
      const Form form{encodings[row].mask(),
                      encodings[row].match(),
                      static_cast<Opcode>(row),
                      pattern[24],
                      pattern[14],
                      pattern[8],
                      pattern[0]};
      funct3[row] = static_cast<uint8_t>(bits(form.match, 14, 12));
      for (uint32_t field = 0; field < 8; ++field) {
        const uint32_t word = bits(form.match, 6, 0) | field << 12;
        if ((word & form.mask) == (form.match & file_mask)) files[file_of(word)].push_back(form);
      }
    }
  }
};

const Index& index() {
  static const Index built;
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

int64_t immediate_in(const Form& form, uint32_t word) {
  const auto field = [word](unsigned high, unsigned low, unsigned place) { return bits(word, high, low) << place; };
  switch (form.top) {
    case 'i': return sign_extend(field(31, 20, 0), 12);
    case 'o': return sign_extend(field(31, 25, 5) | field(11, 7, 0), 12);
    case 'b': return sign_extend(field(31, 31, 12) | field(7, 7, 11) | field(30, 25, 5) | field(11, 8, 1), 13);
    case 'u': return sign_extend(field(31, 12, 12), 32);
    case 'j': return sign_extend(field(31, 31, 20) | field(19, 12, 12) | field(20, 20, 11) | field(30, 21, 1), 21);
    case 'c': return field(31, 20, 0) | (form.rs1 == 'z' ? field(19, 15, 12) : 0);  // See access_csr.
    default: return form.rs2 == 'h' ? field(25, 20, 0) : 0;
  }
}

Instruction decode_full(uint32_t word) {
  for (const Form& form : index().files[file_of(word)]) {
    if ((word & form.mask) != form.match) continue;
    return {.opcode = form.opcode,
            .length = 4,
            .funct3 = static_cast<uint8_t>(bits(word, 14, 12)),
            .rd = register_in(form.rd, bits(word, 11, 7)),
            .rs1 = register_in(form.rs1, bits(word, 19, 15)),
            .rs2 = register_in(form.rs2, bits(word, 24, 20)),
            .rs3 = register_in(form.top, bits(word, 31, 27)),
            .immediate = static_cast<int32_t>(immediate_in(form, word))};
  }
  return {.length = 4};
}

/// Tells calls and returns from other jumps by their link registers, as the manual advises predictors to.
Kind kind_of(const Instruction& instruction) {
  const auto links = [](Register number) { return number == ra || number == t0; };
  const Kind kind = encodings[instruction.opcode].kind;
  if (kind == Kind::jump && links(instruction.rd)) return Kind::call;
  if (kind == Kind::indirect_jump && links(instruction.rd)) return Kind::indirect_call;
  if (kind == Kind::indirect_jump && links(instruction.rs1)) return Kind::function_return;
  return kind;
}

}  // namespace

Instruction decode(uint32_t word) {
  Instruction instruction = is_compressed(word) ? expand_compressed(static_cast<uint16_t>(word)) : decode_full(word);
  if (instruction.opcode == illegal_opcode) return {.length = instruction.length};
  if (is_compressed(word)) instruction.funct3 = index().funct3[instruction.opcode];
  instruction.kind = kind_of(instruction);
  if (instruction.rd == zero) instruction.rd = sink;
  return instruction;
}

std::string_view mnemonic(Opcode opcode) { return encodings[opcode].mnemonic; }

}  // namespace tdsim::isa
