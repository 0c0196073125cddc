#include <gtest/gtest.h>

#include <algorithm>

#include "tdsim/isa/encodings.hpp"
#include "tdsim/isa/extensions.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::isa {
namespace {

TEST(Encodings, HaveThirtyTwoBitsEach) {
  for (const Encoding& encoding : encodings) {
    EXPECT_EQ(std::ranges::count_if(encoding.pattern, [](char mark) { return mark != ' '; }), 32) << encoding.mnemonic;
  }
}

TEST(Encodings, NeverOverlap) {
  for (const Encoding& a : encodings) {
    for (const Encoding& b : encodings) {
      const bool overlap = ((a.match() ^ b.match()) & a.mask() & b.mask()) == 0;
      EXPECT_EQ(overlap, &a == &b) << a.mnemonic << " and " << b.mnemonic;
    }
  }
}

// The words in these tests are what the GNU assembler makes of the instructions in the comments.

TEST(Decoding, GivesTheExtremeOffsetsOfTransfers) {
  EXPECT_EQ(decode(0x80b50063).immediate, -4096);     // beq a0, a1, .-4096
  EXPECT_EQ(decode(0x7eb50fe3).immediate, 4094);      // beq a0, a1, .+4094
  EXPECT_EQ(decode(0x8000006f).immediate, -1048576);  // j .-1048576
  EXPECT_EQ(decode(0x7ffff06f).immediate, 1048574);   // j .+1048574
  EXPECT_EQ(decode(0xb001).immediate, -2048);         // c.j .-2048
  EXPECT_EQ(decode(0xd101).immediate, -256);          // c.beqz a0, .-256
}

TEST(Decoding, TellsCallsAndReturnsByTheirLinkRegisters) {
  EXPECT_EQ(decode(0x008000ef).kind, Kind::call);             // jal .+8
  EXPECT_EQ(decode(0x0080006f).kind, Kind::jump);             // j .+8
  EXPECT_EQ(decode(0x9782).kind, Kind::indirect_call);        // c.jalr a5
  EXPECT_EQ(decode(0x8782).kind, Kind::indirect_jump);        // c.jr a5
  EXPECT_EQ(decode(0x8082).kind, Kind::function_return);      // ret
  EXPECT_EQ(decode(0x00028067).kind, Kind::function_return);  // jr t0
}

TEST(Decoding, RefusesReservedWords) {
  // All zeros; c.addiw, c.lwsp and c.jr of x0; c.lui of 0; all ones; wfi; a vector load with mew set.
  for (const uint32_t word : {0x0000U, 0x2001U, 0x4002U, 0x8002U, 0x6501U, 0xffffffffU, 0x10500073U, 0x12056007U}) {
    EXPECT_EQ(mnemonic(decode(word).opcode), "illegal") << std::hex << word;
  }
}

TEST(Decoding, RefusesWhatNeedsAnExtensionThatIsOff) {
  const std::vector<std::pair<uint32_t, ExtensionSet>> samples{
      {0x0d057557, "v"_ext},            // vsetvli a0, a0, e32, m1, ta, ma
      {0xc2202573, "v"_ext},            // csrr a0, vlenb
      {0x00051507, "zfhmin"_ext},       // flh fa0, 0(a0)
      {0x6cc5f543, "zfh"_ext},          // fmadd.h fa0, fa1, fa2, fa3
      {0x0ac59533, "zbc"_ext},          // clmul a0, a1, a2
      {0x0045200f, "zicboz"_ext},       // cbo.zero (a0)
      {0x00d00073, "zawrs"_ext},        // wrs.nto
      {0xc0302573, "zihpm"_ext},        // csrr a0, hpmcounter3
      {0x8108, "zcb"_ext},              // c.lbu a0, 0(a0)
      {0x9d65, "zcb"_ext | "zbb"_ext},  // c.sext.b a0
      {0x6081, "zcmop"_ext},            // c.mop.1
  };
  for (const auto& [word, needed] : samples) {
    EXPECT_TRUE(extensions_needed_by(word) == needed) << std::hex << word;
    EXPECT_NE(decode(word, needed).opcode, illegal_opcode) << std::hex << word;
    EXPECT_EQ(decode(word, ExtensionSet::all() - needed).opcode, illegal_opcode) << std::hex << word;
  }
}

TEST(Extensions, BringWhatTheyNeedAndTakeAlongWhatNeedsThem) {
  const auto after = [](std::string_view text) { return short_isa_string(parse_extensions(text, usual_extensions)); };
  EXPECT_EQ(after("rv64gc"), "rv64gc");
  EXPECT_EQ(after("rv64imafdcb_zicsr"), "rv64gc_zba_zbb_zbs");
  EXPECT_EQ(after("+zvfh-zbs"), "rv64gcv_zicond_zfhmin_zba_zbb_zvfh_zvfhmin");
  EXPECT_EQ(after("rv64gc_zvbb_zfh-v-zfhmin"), "rv64gc");
  EXPECT_EQ(after("rva23u64_zbc"), "rva23u64_zbc");
  for (const char* wrong : {"", "v", "rv32gc", "rv64gcq", "+zfq", "-m", "+v+"})
    EXPECT_THROW(after(wrong), Error) << wrong;
}

TEST(Extensions, AreNamedForInstructionsThatAreNotSupported) {
  const std::vector<std::pair<uint32_t, std::string>> samples{
      {0x06c5f553, " Q "},     // fadd.q fa0, fa1, fa2
      {0x3245a157, "Zvbc"},    // vclmul.vv v2, v4, v11
      {0x08c5f533, "Zbkb"},    // packh a0, a1, a2
      {0x6875d513, "Zbkb"},    // brev8 a0, a1
      {0x28c5c533, "Zbkx"},    // xperm8 a0, a1, a2
      {0x10059513, "Zk "},     // sha256sum0 a0, a1
      {0x32c58533, "Zk "},     // aes64es a0, a1, a2
      {0x31359513, "Zk "},     // aes64ks1i a0, a1, 3
      {0x70c58533, "Zks"},     // sm4ed a0, a1, a2, 1
      {0x02c5950b, "vendor"},  // th.addsl a0, a1, a2, 1
  };
  for (const auto& [word, name] : samples) {
    EXPECT_EQ(decode(word).opcode, illegal_opcode) << std::hex << word;
    EXPECT_NE(extension_of(word).value_or("").find(name), std::string::npos) << std::hex << word;
    EXPECT_FALSE(needs_privilege(word)) << std::hex << word;
  }
  EXPECT_TRUE(needs_privilege(0x30200073));  // mret
  EXPECT_TRUE(needs_privilege(0x10002573));  // csrr a0, sstatus
  EXPECT_EQ(extension_of(0), std::nullopt);
}

}  // namespace
}  // namespace tdsim::isa
