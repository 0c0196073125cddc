#include "tdsim/isa/disassembly.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <vector>

#include "tdsim/isa/encodings.hpp"
#include "tdsim/isa/half_encodings.hpp"
#include "tdsim/support/bits.hpp"
#include "vector/decode.hpp"

namespace tdsim::isa {

std::string_view name_of(Register number) {
  constexpr static auto names = std::to_array<std::string_view>(
      {"zero", "ra",  "sp",  "gp",  "tp",  "t0",  "t1",   "t2",   "s0",  "s1",  "a0",   "a1",  "a2",
       "a3",   "a4",  "a5",  "a6",  "a7",  "s2",  "s3",   "s4",   "s5",  "s6",  "s7",   "s8",  "s9",
       "s10",  "s11", "t3",  "t4",  "t5",  "t6",  "ft0",  "ft1",  "ft2", "ft3", "ft4",  "ft5", "ft6",
       "ft7",  "fs0", "fs1", "fa0", "fa1", "fa2", "fa3",  "fa4",  "fa5", "fa6", "fa7",  "fs2", "fs3",
       "fs4",  "fs5", "fs6", "fs7", "fs8", "fs9", "fs10", "fs11", "ft8", "ft9", "ft10", "ft11"});
  return names.at(number == sink ? zero : number);
}

std::string disassemble(const Instruction& instruction, Address pc) {
  if (is_vector(instruction)) return disassemble_vector(instruction);
  const Encoding& encoding = encoding_of(instruction);
  const auto has = [&encoding](std::string_view letters) { return encoding.marked(letters) != 0; };
  const int64_t immediate = instruction.immediate;
  const auto word = static_cast<uint32_t>(instruction.immediate);
  const bool has_base =
      accesses_memory(instruction.kind) || instruction.opcode == "jalr"_op || encoding.mnemonic.starts_with("cbo.");

  std::vector<std::string> operands;
  if (has("dD")) operands.emplace_back(name_of(instruction.rd));
  if (has("c")) operands.push_back(fmt::format("{:#x}", bits(word, 11, 0)));
  if (has("z")) operands.push_back(std::to_string(bits(word, 16, 12)));
  if (has("sS") && !has_base) operands.emplace_back(name_of(instruction.rs1));
  if (has("tT")) operands.emplace_back(name_of(instruction.rs2));
  if (has("R")) operands.emplace_back(name_of(instruction.rs3));
  if (has_base)
    operands.push_back(fmt::format("{}({})", has("io") ? std::to_string(immediate) : "", name_of(instruction.rs1)));
  if (has("i") && !has_base) operands.push_back(std::to_string(immediate));
  if (has("hu")) operands.push_back(fmt::format("{:#x}", has("u") ? word >> 12 : word));
  if (has("bj")) operands.push_back(fmt::format("{:x}", (pc + static_cast<uint64_t>(immediate)).value()));
  return fmt::format("{}{}{}", encoding.mnemonic, operands.empty() ? "" : " ", fmt::join(operands, ","));
}

}  // namespace tdsim::isa
