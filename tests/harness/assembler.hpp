// Builds programs an instruction at a time, for tests that must know exactly what runs and where.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "tdsim/isa/encodings.hpp"
#include "tdsim/support/units.hpp"

namespace tdsim::test {

/// Registers are numbered 0 to 31 in any file. Fields that the instruction lacks are ignored. A vector instruction
/// has its five-bit immediate in `rs1`, and vsetvli its vtype in `immediate`.
struct Operands {
  unsigned rd = 0;
  unsigned rs1 = 0;
  unsigned rs2 = 0;
  int64_t immediate = 0;
  unsigned rs3 = 0;
  bool is_masked = false;
};

class Assembler {
 public:
  static constexpr Address code_base{0x1'0000};
  static constexpr Address data_base{0x100'0000};

  Address here() const { return code_base + code_.size(); }

  Assembler& emit(std::string_view mnemonic, const Operands& operands = {});
  /// Two or four bytes, as the word itself says.
  Assembler& emit_word(uint32_t word);
  /// Always two instructions, for a value below 2^31 - 2^11.
  Assembler& load_constant(unsigned rd, uint64_t value);
  Assembler& system_call(uint64_t number);

  /// Sets a word of the data segment, which grows to hold it.
  void set_data(Address address, uint64_t value);

  /// A static executable.
  std::string elf() const;

 private:
  std::string code_;
  std::string data_ = std::string(8, '\0');
};

}  // namespace tdsim::test
