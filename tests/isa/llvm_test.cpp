// The tables of encodings, against LLVM's disassembler.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <map>
#include <sstream>

#include "harness/simulation.hpp"
#include "tdsim/isa/disassembly.hpp"
#include "tdsim/isa/half_encodings.hpp"

namespace tdsim::test {
namespace {

/// Returns the text of each word that LLVM knows, with no space after a comma.
std::map<uint32_t, std::string> disassembled_by_llvm(const std::vector<uint32_t>& words) {
  std::string input;
  for (const uint32_t word : words)
    input += fmt::format("{:#x} {:#x} {:#x} {:#x}\n", word & 0xff, word >> 8 & 0xff, word >> 16 & 0xff, word >> 24);
  const Scratch directory;
  std::istringstream lines(
      run_program({TDSIM_LLVM_MC, "--disassemble", "--triple=riscv64", "--show-encoding", "-M", "no-aliases",
                   "-mattr=+m,+a,+d,+v,+b,+zfh,+zfa,+zvfh,+zvbb,+zbc,+zicond,+zimop,+zawrs,+zicbom,+zicboz,+zifencei"},
                  directory, input)
          .out);
  std::map<uint32_t, std::string> texts;
  for (std::string line; std::getline(lines, line);) {
    const size_t encoding = line.find("# encoding: [");
    if (encoding == std::string::npos) continue;
    uint32_t word = 0;
    for (size_t byte = 0; byte < 4; ++byte)
      word |= static_cast<uint32_t>(std::stoul(line.substr(encoding + 13 + 5 * byte, 4), nullptr, 16) << 8 * byte);
    std::string text = line.substr(1, encoding - 1);
    std::erase(text, ' ');
    std::ranges::replace(text, '\t', ' ');
    texts[word] = text;
  }
  return texts;
}

class AgainstLlvm : public testing::Test {
 protected:
  void SetUp() override {
    if (!std::filesystem::exists(TDSIM_LLVM_MC)) GTEST_SKIP() << "llvm-mc-19 is missing";
  }
};

TEST_F(AgainstLlvm, EveryVectorEncodingIsSpelledAlikeOrUnknownToBoth) {
  std::vector<uint32_t> words;
  for (uint32_t top = 0; top < 128; ++top) {
    for (uint32_t funct3 = 0; funct3 < 8; ++funct3) {
      for (uint32_t field = 0; field < 32; ++field) {
        const uint32_t rest = top << 25 | funct3 << 12 | 8 << 7;
        for (const uint32_t vs2 : {0U, 16U}) words.push_back(rest | vs2 << 20 | field << 15 | 0x57);
        if (funct3 != 0 && funct3 < 5) continue;
        for (const uint32_t opcode : {0x07U, 0x27U}) words.push_back(rest | field << 20 | 11 << 15 | opcode);
      }
    }
  }
  std::map<uint32_t, std::string> expected = disassembled_by_llvm(words);
  EXPECT_GT(expected.size(), 20'000U);
  int failures = 0;
  for (const uint32_t word : words) {
    const isa::Instruction instruction = isa::decode(word);
    const std::string own = instruction.opcode == isa::illegal_opcode ? "" : isa::disassemble(instruction, Address(0));
    if (own != expected[word] && ++failures < 20)
      ADD_FAILURE() << std::hex << word << " is '" << own << "', not '" << expected[word] << "'";
  }
}

TEST_F(AgainstLlvm, EveryScalarEncodingHasItsName) {
  std::vector<isa::Encoding> rows(isa::encodings.begin() + 1, isa::encodings.end());
  for (const isa::HalfEncoding& half : isa::half_encodings) rows.push_back(half.encoding);
  std::vector<uint32_t> words;
  words.reserve(rows.size());
  for (const isa::Encoding& row : rows) words.push_back(row.match() | (0x0a5282a0 & row.marked("dstDSTR")));
  std::map<uint32_t, std::string> expected = disassembled_by_llvm(words);
  for (const uint32_t word : words) {
    const std::string own(isa::encoding_of(isa::decode(word)).mnemonic);
    const std::string& text = expected[word];
    EXPECT_EQ(text.substr(0, text.find(' ')), own.starts_with("mop.") ? own + ".0" : own) << std::hex << word;
  }
}

}  // namespace
}  // namespace tdsim::test
