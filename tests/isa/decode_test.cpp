#include <gtest/gtest.h>

#include <algorithm>

#include "tdsim/isa/encodings.hpp"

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
  // All zeros; c.addiw, c.lwsp and c.jr of x0; c.lui of 0; all ones; wfi; a vector load.
  for (const uint32_t word : {0x0000U, 0x2001U, 0x4002U, 0x8002U, 0x6501U, 0xffffffffU, 0x10500073U, 0x02056007U}) {
    EXPECT_EQ(mnemonic(decode(word).opcode), "illegal") << std::hex << word;
  }
}

}  // namespace
}  // namespace tdsim::isa
