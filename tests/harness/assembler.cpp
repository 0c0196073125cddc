#include "harness/assembler.hpp"

#include <elf.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <mutex>
#include <stdexcept>

#include "tdsim/isa/disassembly.hpp"
#include "tdsim/isa/vector_encodings.hpp"
#include "tdsim/support/bits.hpp"

namespace tdsim::test {
namespace {

template <class T>
void append(std::string& bytes, const T& value, size_t size = sizeof(T)) {
  bytes.append(reinterpret_cast<const char*>(&value), size);
}

/// Tries each form and number of fields of each row, until one has the name.
uint32_t vector_word(std::string_view mnemonic, const Operands& operands) {
  static std::map<std::string, std::pair<uint32_t, uint32_t>, std::less<>> known;
  static std::once_flag once;
  std::call_once(once, [] {
    for (const isa::VectorEncoding& encoding : isa::vector_encodings) {
      for (uint32_t variant = 0; variant < (encoding.accesses_memory() ? 64U : 8U); ++variant) {
        const uint32_t word = encoding.match() | variant % 8 << 12 | (variant / 8 << 29 & ~encoding.mask());
        const isa::Instruction instruction = isa::decode(word);
        if (!isa::is_vector(instruction) || &isa::vector_encoding_of(instruction) != &encoding) continue;
        const std::string text = isa::disassemble(instruction, Address(0));
        known.try_emplace(text.substr(0, text.find(' ')), word, ~encoding.mask());
      }
    }
  });
  const auto found = known.find(mnemonic);
  if (found == known.end()) throw std::invalid_argument(std::string(mnemonic));
  const auto [word, free] = found->second;
  const uint32_t upper = mnemonic.starts_with("vset") ? static_cast<uint32_t>(operands.immediate) | operands.rs2
                                                      : operands.rs2 | (operands.is_masked ? 0 : 32);
  return word | ((operands.rd << 7 | operands.rs1 << 15 | upper << 20) & free);
}

}  // namespace

Assembler& Assembler::emit(std::string_view mnemonic, const Operands& operands) {
  const auto* encoding = std::ranges::find(isa::encodings, mnemonic, &isa::Encoding::mnemonic);
  if (encoding == isa::encodings.end()) return emit_word(vector_word(mnemonic, operands));
  const auto number = static_cast<uint32_t>(operands.immediate);
  const auto part = [number](unsigned high, unsigned low, unsigned place) { return bits(number, high, low) << place; };
  const auto field = [&](std::string_view letters, uint32_t value) { return value & encoding->marked(letters); };
  return emit_word(encoding->match() | field("dD", operands.rd << 7) | field("sSz", operands.rs1 << 15) |
                   field("tT", operands.rs2 << 20) | field("R", operands.rs3 << 27) | field("m", 7 << 12) |
                   field("ihc", number << 20) | field("u", number) | field("o", part(11, 5, 25) | part(4, 0, 7)) |
                   field("b", part(12, 12, 31) | part(10, 5, 25) | part(4, 1, 8) | part(11, 11, 7)) |
                   field("j", part(20, 20, 31) | part(10, 1, 21) | part(11, 11, 20) | part(19, 12, 12)));
}

Assembler& Assembler::emit_word(uint32_t word) {
  append(code_, word, isa::is_compressed(word) ? 2 : 4);
  return *this;
}

Assembler& Assembler::load_constant(unsigned rd, uint64_t value) {
  const int64_t low = sign_extend(value, 12);
  return emit("lui", {.rd = rd, .immediate = static_cast<int64_t>(value) - low}).emit("addi", {rd, rd, 0, low});
}

Assembler& Assembler::system_call(uint64_t number) { return load_constant(isa::a7, number).emit("ecall"); }

void Assembler::set_data(Address address, uint64_t value) {
  data_.resize(std::max(data_.size(), address - data_base + sizeof value));
  std::memcpy(&data_[address - data_base], &value, sizeof value);
}

std::string Assembler::elf() const {
  constexpr uint64_t page = 4096;
  const uint64_t data_offset = page + align_up(code_.size(), page);
  std::string file;
  append(file, Elf64_Ehdr{.e_ident = {ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64, ELFDATA2LSB, EV_CURRENT},
                          .e_type = ET_EXEC,
                          .e_machine = EM_RISCV,
                          .e_version = EV_CURRENT,
                          .e_entry = code_base.value(),
                          .e_phoff = sizeof(Elf64_Ehdr),
                          .e_ehsize = sizeof(Elf64_Ehdr),
                          .e_phentsize = sizeof(Elf64_Phdr),
                          .e_phnum = 2});
  append(file, Elf64_Phdr{PT_LOAD, PF_R | PF_X, page, code_base.value(), 0, code_.size(), code_.size(), page});
  append(file, Elf64_Phdr{PT_LOAD, PF_R | PF_W, data_offset, data_base.value(), 0, data_.size(), data_.size(), page});
  file.resize(page);
  file += code_;
  file.resize(data_offset);
  return file + data_;
}

}  // namespace tdsim::test
