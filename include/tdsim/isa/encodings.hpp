// How each instruction is spelled in bits. semantics.hpp says what it does.
#pragma once

#include <array>
#include <cstdint>
#include <stdexcept>
#include <string_view>

#include "tdsim/isa/instruction.hpp"

namespace tdsim::isa {

/// A pattern lists bits 31 to 0 as the manual's tables do. A letter names the field that a bit belongs to:
///
///     d s t    integer rd, rs1, rs2            i o b u j  an immediate of format I, S, B, U, J
///     D S T R  floating rd, rs1, rs2, rs3      h          a shift amount
///     m        the rounding mode               c z        a CSR's number, and an immediate in rs1's place
///     .        ignored
struct Encoding {
  std::string_view mnemonic;
  std::string_view pattern;
  Kind kind;
  ExtensionSet needs{};  ///< Beyond RV64GC.

  /// The bits that the pattern marks with any of the letters.
  constexpr uint32_t marked(std::string_view letters) const {
    uint32_t word = 0;
    for (const char mark : pattern) {
      if (mark != ' ') word = word << 1 | (letters.find(mark) == std::string_view::npos ? 0 : 1);
    }
    return word;
  }
  constexpr uint32_t mask() const { return marked("01"); }
  constexpr uint32_t match() const { return marked("1"); }
};

// clang-format off
/// A saved pipeline holds opcodes, so new rows go at the end.
inline constexpr auto encodings = std::to_array<Encoding>({
    {"illegal",   "0000000 00000 00000 000 00000 0000000", Kind::system},
    // RV64I
    {"lui",       "uuuuuuu uuuuu uuuuu uuu ddddd 0110111", Kind::integer},
    {"auipc",     "uuuuuuu uuuuu uuuuu uuu ddddd 0010111", Kind::integer},
    {"jal",       "jjjjjjj jjjjj jjjjj jjj ddddd 1101111", Kind::jump},
    {"jalr",      "iiiiiii iiiii sssss 000 ddddd 1100111", Kind::indirect_jump},
    {"beq",       "bbbbbbb ttttt sssss 000 bbbbb 1100011", Kind::branch},
    {"bne",       "bbbbbbb ttttt sssss 001 bbbbb 1100011", Kind::branch},
    {"blt",       "bbbbbbb ttttt sssss 100 bbbbb 1100011", Kind::branch},
    {"bge",       "bbbbbbb ttttt sssss 101 bbbbb 1100011", Kind::branch},
    {"bltu",      "bbbbbbb ttttt sssss 110 bbbbb 1100011", Kind::branch},
    {"bgeu",      "bbbbbbb ttttt sssss 111 bbbbb 1100011", Kind::branch},
    {"lb",        "iiiiiii iiiii sssss 000 ddddd 0000011", Kind::load},
    {"lh",        "iiiiiii iiiii sssss 001 ddddd 0000011", Kind::load},
    {"lw",        "iiiiiii iiiii sssss 010 ddddd 0000011", Kind::load},
    {"ld",        "iiiiiii iiiii sssss 011 ddddd 0000011", Kind::load},
    {"lbu",       "iiiiiii iiiii sssss 100 ddddd 0000011", Kind::load},
    {"lhu",       "iiiiiii iiiii sssss 101 ddddd 0000011", Kind::load},
    {"lwu",       "iiiiiii iiiii sssss 110 ddddd 0000011", Kind::load},
    {"sb",        "ooooooo ttttt sssss 000 ooooo 0100011", Kind::store},
    {"sh",        "ooooooo ttttt sssss 001 ooooo 0100011", Kind::store},
    {"sw",        "ooooooo ttttt sssss 010 ooooo 0100011", Kind::store},
    {"sd",        "ooooooo ttttt sssss 011 ooooo 0100011", Kind::store},
    {"addi",      "iiiiiii iiiii sssss 000 ddddd 0010011", Kind::integer},
    {"slti",      "iiiiiii iiiii sssss 010 ddddd 0010011", Kind::integer},
    {"sltiu",     "iiiiiii iiiii sssss 011 ddddd 0010011", Kind::integer},
    {"xori",      "iiiiiii iiiii sssss 100 ddddd 0010011", Kind::integer},
    {"ori",       "iiiiiii iiiii sssss 110 ddddd 0010011", Kind::integer},
    {"andi",      "iiiiiii iiiii sssss 111 ddddd 0010011", Kind::integer},
    {"slli",      "000000h hhhhh sssss 001 ddddd 0010011", Kind::integer},
    {"srli",      "000000h hhhhh sssss 101 ddddd 0010011", Kind::integer},
    {"srai",      "010000h hhhhh sssss 101 ddddd 0010011", Kind::integer},
    {"add",       "0000000 ttttt sssss 000 ddddd 0110011", Kind::integer},
    {"sll",       "0000000 ttttt sssss 001 ddddd 0110011", Kind::integer},
    {"slt",       "0000000 ttttt sssss 010 ddddd 0110011", Kind::integer},
    {"sltu",      "0000000 ttttt sssss 011 ddddd 0110011", Kind::integer},
    {"xor",       "0000000 ttttt sssss 100 ddddd 0110011", Kind::integer},
    {"srl",       "0000000 ttttt sssss 101 ddddd 0110011", Kind::integer},
    {"or",        "0000000 ttttt sssss 110 ddddd 0110011", Kind::integer},
    {"and",       "0000000 ttttt sssss 111 ddddd 0110011", Kind::integer},
    {"sub",       "0100000 ttttt sssss 000 ddddd 0110011", Kind::integer},
    {"sra",       "0100000 ttttt sssss 101 ddddd 0110011", Kind::integer},
    {"addiw",     "iiiiiii iiiii sssss 000 ddddd 0011011", Kind::integer},
    {"slliw",     "0000000 hhhhh sssss 001 ddddd 0011011", Kind::integer},
    {"srliw",     "0000000 hhhhh sssss 101 ddddd 0011011", Kind::integer},
    {"sraiw",     "0100000 hhhhh sssss 101 ddddd 0011011", Kind::integer},
    {"addw",      "0000000 ttttt sssss 000 ddddd 0111011", Kind::integer},
    {"subw",      "0100000 ttttt sssss 000 ddddd 0111011", Kind::integer},
    {"sllw",      "0000000 ttttt sssss 001 ddddd 0111011", Kind::integer},
    {"srlw",      "0000000 ttttt sssss 101 ddddd 0111011", Kind::integer},
    {"sraw",      "0100000 ttttt sssss 101 ddddd 0111011", Kind::integer},
    {"fence",     "....... ..... ..... 000 ..... 0001111", Kind::integer},
    {"ecall",     "0000000 00000 00000 000 00000 1110011", Kind::system},
    {"ebreak",    "0000000 00001 00000 000 00000 1110011", Kind::system},
    // Zifencei and Zicsr
    {"fence.i",   "....... ..... ..... 001 ..... 0001111", Kind::system},
    {"csrrw",     "ccccccc ccccc sssss 001 ddddd 1110011", Kind::integer},
    {"csrrs",     "ccccccc ccccc sssss 010 ddddd 1110011", Kind::integer},
    {"csrrc",     "ccccccc ccccc sssss 011 ddddd 1110011", Kind::integer},
    {"csrrwi",    "ccccccc ccccc zzzzz 101 ddddd 1110011", Kind::integer},
    {"csrrsi",    "ccccccc ccccc zzzzz 110 ddddd 1110011", Kind::integer},
    {"csrrci",    "ccccccc ccccc zzzzz 111 ddddd 1110011", Kind::integer},
    // M
    {"mul",       "0000001 ttttt sssss 000 ddddd 0110011", Kind::multiply},
    {"mulh",      "0000001 ttttt sssss 001 ddddd 0110011", Kind::multiply},
    {"mulhsu",    "0000001 ttttt sssss 010 ddddd 0110011", Kind::multiply},
    {"mulhu",     "0000001 ttttt sssss 011 ddddd 0110011", Kind::multiply},
    {"div",       "0000001 ttttt sssss 100 ddddd 0110011", Kind::divide},
    {"divu",      "0000001 ttttt sssss 101 ddddd 0110011", Kind::divide},
    {"rem",       "0000001 ttttt sssss 110 ddddd 0110011", Kind::divide},
    {"remu",      "0000001 ttttt sssss 111 ddddd 0110011", Kind::divide},
    {"mulw",      "0000001 ttttt sssss 000 ddddd 0111011", Kind::multiply},
    {"divw",      "0000001 ttttt sssss 100 ddddd 0111011", Kind::divide},
    {"divuw",     "0000001 ttttt sssss 101 ddddd 0111011", Kind::divide},
    {"remw",      "0000001 ttttt sssss 110 ddddd 0111011", Kind::divide},
    {"remuw",     "0000001 ttttt sssss 111 ddddd 0111011", Kind::divide},
    // A
    {"lr.w",      "00010.. 00000 sssss 010 ddddd 0101111", Kind::atomic},
    {"sc.w",      "00011.. ttttt sssss 010 ddddd 0101111", Kind::atomic},
    {"amoswap.w", "00001.. ttttt sssss 010 ddddd 0101111", Kind::atomic},
    {"amoadd.w",  "00000.. ttttt sssss 010 ddddd 0101111", Kind::atomic},
    {"amoxor.w",  "00100.. ttttt sssss 010 ddddd 0101111", Kind::atomic},
    {"amoand.w",  "01100.. ttttt sssss 010 ddddd 0101111", Kind::atomic},
    {"amoor.w",   "01000.. ttttt sssss 010 ddddd 0101111", Kind::atomic},
    {"amomin.w",  "10000.. ttttt sssss 010 ddddd 0101111", Kind::atomic},
    {"amomax.w",  "10100.. ttttt sssss 010 ddddd 0101111", Kind::atomic},
    {"amominu.w", "11000.. ttttt sssss 010 ddddd 0101111", Kind::atomic},
    {"amomaxu.w", "11100.. ttttt sssss 010 ddddd 0101111", Kind::atomic},
    {"lr.d",      "00010.. 00000 sssss 011 ddddd 0101111", Kind::atomic},
    {"sc.d",      "00011.. ttttt sssss 011 ddddd 0101111", Kind::atomic},
    {"amoswap.d", "00001.. ttttt sssss 011 ddddd 0101111", Kind::atomic},
    {"amoadd.d",  "00000.. ttttt sssss 011 ddddd 0101111", Kind::atomic},
    {"amoxor.d",  "00100.. ttttt sssss 011 ddddd 0101111", Kind::atomic},
    {"amoand.d",  "01100.. ttttt sssss 011 ddddd 0101111", Kind::atomic},
    {"amoor.d",   "01000.. ttttt sssss 011 ddddd 0101111", Kind::atomic},
    {"amomin.d",  "10000.. ttttt sssss 011 ddddd 0101111", Kind::atomic},
    {"amomax.d",  "10100.. ttttt sssss 011 ddddd 0101111", Kind::atomic},
    {"amominu.d", "11000.. ttttt sssss 011 ddddd 0101111", Kind::atomic},
    {"amomaxu.d", "11100.. ttttt sssss 011 ddddd 0101111", Kind::atomic},
    // F
    {"flw",       "iiiiiii iiiii sssss 010 DDDDD 0000111", Kind::load},
    {"fsw",       "ooooooo TTTTT sssss 010 ooooo 0100111", Kind::store},
    {"fmadd.s",   "RRRRR00 TTTTT SSSSS mmm DDDDD 1000011", Kind::float_fused},
    {"fmsub.s",   "RRRRR00 TTTTT SSSSS mmm DDDDD 1000111", Kind::float_fused},
    {"fnmsub.s",  "RRRRR00 TTTTT SSSSS mmm DDDDD 1001011", Kind::float_fused},
    {"fnmadd.s",  "RRRRR00 TTTTT SSSSS mmm DDDDD 1001111", Kind::float_fused},
    {"fadd.s",    "0000000 TTTTT SSSSS mmm DDDDD 1010011", Kind::float_add},
    {"fsub.s",    "0000100 TTTTT SSSSS mmm DDDDD 1010011", Kind::float_add},
    {"fmul.s",    "0001000 TTTTT SSSSS mmm DDDDD 1010011", Kind::float_multiply},
    {"fdiv.s",    "0001100 TTTTT SSSSS mmm DDDDD 1010011", Kind::float_divide},
    {"fsqrt.s",   "0101100 00000 SSSSS mmm DDDDD 1010011", Kind::float_sqrt},
    {"fsgnj.s",   "0010000 TTTTT SSSSS 000 DDDDD 1010011", Kind::float_other},
    {"fsgnjn.s",  "0010000 TTTTT SSSSS 001 DDDDD 1010011", Kind::float_other},
    {"fsgnjx.s",  "0010000 TTTTT SSSSS 010 DDDDD 1010011", Kind::float_other},
    {"fmin.s",    "0010100 TTTTT SSSSS 000 DDDDD 1010011", Kind::float_other},
    {"fmax.s",    "0010100 TTTTT SSSSS 001 DDDDD 1010011", Kind::float_other},
    {"feq.s",     "1010000 TTTTT SSSSS 010 ddddd 1010011", Kind::float_other},
    {"flt.s",     "1010000 TTTTT SSSSS 001 ddddd 1010011", Kind::float_other},
    {"fle.s",     "1010000 TTTTT SSSSS 000 ddddd 1010011", Kind::float_other},
    {"fclass.s",  "1110000 00000 SSSSS 001 ddddd 1010011", Kind::float_other},
    {"fcvt.w.s",  "1100000 00000 SSSSS mmm ddddd 1010011", Kind::float_other},
    {"fcvt.wu.s", "1100000 00001 SSSSS mmm ddddd 1010011", Kind::float_other},
    {"fcvt.l.s",  "1100000 00010 SSSSS mmm ddddd 1010011", Kind::float_other},
    {"fcvt.lu.s", "1100000 00011 SSSSS mmm ddddd 1010011", Kind::float_other},
    {"fcvt.s.w",  "1101000 00000 sssss mmm DDDDD 1010011", Kind::float_other},
    {"fcvt.s.wu", "1101000 00001 sssss mmm DDDDD 1010011", Kind::float_other},
    {"fcvt.s.l",  "1101000 00010 sssss mmm DDDDD 1010011", Kind::float_other},
    {"fcvt.s.lu", "1101000 00011 sssss mmm DDDDD 1010011", Kind::float_other},
    {"fcvt.s.d",  "0100000 00001 SSSSS mmm DDDDD 1010011", Kind::float_other},
    {"fmv.x.w",   "1110000 00000 SSSSS 000 ddddd 1010011", Kind::float_other},
    {"fmv.w.x",   "1111000 00000 sssss 000 DDDDD 1010011", Kind::float_other},
    // D
    {"fld",       "iiiiiii iiiii sssss 011 DDDDD 0000111", Kind::load},
    {"fsd",       "ooooooo TTTTT sssss 011 ooooo 0100111", Kind::store},
    {"fmadd.d",   "RRRRR01 TTTTT SSSSS mmm DDDDD 1000011", Kind::float_fused},
    {"fmsub.d",   "RRRRR01 TTTTT SSSSS mmm DDDDD 1000111", Kind::float_fused},
    {"fnmsub.d",  "RRRRR01 TTTTT SSSSS mmm DDDDD 1001011", Kind::float_fused},
    {"fnmadd.d",  "RRRRR01 TTTTT SSSSS mmm DDDDD 1001111", Kind::float_fused},
    {"fadd.d",    "0000001 TTTTT SSSSS mmm DDDDD 1010011", Kind::float_add},
    {"fsub.d",    "0000101 TTTTT SSSSS mmm DDDDD 1010011", Kind::float_add},
    {"fmul.d",    "0001001 TTTTT SSSSS mmm DDDDD 1010011", Kind::float_multiply},
    {"fdiv.d",    "0001101 TTTTT SSSSS mmm DDDDD 1010011", Kind::float_divide},
    {"fsqrt.d",   "0101101 00000 SSSSS mmm DDDDD 1010011", Kind::float_sqrt},
    {"fsgnj.d",   "0010001 TTTTT SSSSS 000 DDDDD 1010011", Kind::float_other},
    {"fsgnjn.d",  "0010001 TTTTT SSSSS 001 DDDDD 1010011", Kind::float_other},
    {"fsgnjx.d",  "0010001 TTTTT SSSSS 010 DDDDD 1010011", Kind::float_other},
    {"fmin.d",    "0010101 TTTTT SSSSS 000 DDDDD 1010011", Kind::float_other},
    {"fmax.d",    "0010101 TTTTT SSSSS 001 DDDDD 1010011", Kind::float_other},
    {"feq.d",     "1010001 TTTTT SSSSS 010 ddddd 1010011", Kind::float_other},
    {"flt.d",     "1010001 TTTTT SSSSS 001 ddddd 1010011", Kind::float_other},
    {"fle.d",     "1010001 TTTTT SSSSS 000 ddddd 1010011", Kind::float_other},
    {"fclass.d",  "1110001 00000 SSSSS 001 ddddd 1010011", Kind::float_other},
    {"fcvt.w.d",  "1100001 00000 SSSSS mmm ddddd 1010011", Kind::float_other},
    {"fcvt.wu.d", "1100001 00001 SSSSS mmm ddddd 1010011", Kind::float_other},
    {"fcvt.l.d",  "1100001 00010 SSSSS mmm ddddd 1010011", Kind::float_other},
    {"fcvt.lu.d", "1100001 00011 SSSSS mmm ddddd 1010011", Kind::float_other},
    {"fcvt.d.w",  "1101001 00000 sssss mmm DDDDD 1010011", Kind::float_other},
    {"fcvt.d.wu", "1101001 00001 sssss mmm DDDDD 1010011", Kind::float_other},
    {"fcvt.d.l",  "1101001 00010 sssss mmm DDDDD 1010011", Kind::float_other},
    {"fcvt.d.lu", "1101001 00011 sssss mmm DDDDD 1010011", Kind::float_other},
    {"fcvt.d.s",  "0100001 00000 SSSSS mmm DDDDD 1010011", Kind::float_other},
    {"fmv.x.d",   "1110001 00000 SSSSS 000 ddddd 1010011", Kind::float_other},
    {"fmv.d.x",   "1111001 00000 sssss 000 DDDDD 1010011", Kind::float_other},
    // Zba
    {"add.uw",    "0000100 ttttt sssss 000 ddddd 0111011", Kind::integer, "zba"_ext},
    {"sh1add",    "0010000 ttttt sssss 010 ddddd 0110011", Kind::integer, "zba"_ext},
    {"sh2add",    "0010000 ttttt sssss 100 ddddd 0110011", Kind::integer, "zba"_ext},
    {"sh3add",    "0010000 ttttt sssss 110 ddddd 0110011", Kind::integer, "zba"_ext},
    {"sh1add.uw", "0010000 ttttt sssss 010 ddddd 0111011", Kind::integer, "zba"_ext},
    {"sh2add.uw", "0010000 ttttt sssss 100 ddddd 0111011", Kind::integer, "zba"_ext},
    {"sh3add.uw", "0010000 ttttt sssss 110 ddddd 0111011", Kind::integer, "zba"_ext},
    {"slli.uw",   "000010h hhhhh sssss 001 ddddd 0011011", Kind::integer, "zba"_ext},
    // Zbb
    {"andn",      "0100000 ttttt sssss 111 ddddd 0110011", Kind::integer, "zbb"_ext},
    {"orn",       "0100000 ttttt sssss 110 ddddd 0110011", Kind::integer, "zbb"_ext},
    {"xnor",      "0100000 ttttt sssss 100 ddddd 0110011", Kind::integer, "zbb"_ext},
    {"clz",       "0110000 00000 sssss 001 ddddd 0010011", Kind::integer, "zbb"_ext},
    {"ctz",       "0110000 00001 sssss 001 ddddd 0010011", Kind::integer, "zbb"_ext},
    {"cpop",      "0110000 00010 sssss 001 ddddd 0010011", Kind::integer, "zbb"_ext},
    {"sext.b",    "0110000 00100 sssss 001 ddddd 0010011", Kind::integer, "zbb"_ext},
    {"sext.h",    "0110000 00101 sssss 001 ddddd 0010011", Kind::integer, "zbb"_ext},
    {"clzw",      "0110000 00000 sssss 001 ddddd 0011011", Kind::integer, "zbb"_ext},
    {"ctzw",      "0110000 00001 sssss 001 ddddd 0011011", Kind::integer, "zbb"_ext},
    {"cpopw",     "0110000 00010 sssss 001 ddddd 0011011", Kind::integer, "zbb"_ext},
    {"zext.h",    "0000100 00000 sssss 100 ddddd 0111011", Kind::integer, "zbb"_ext},
    {"min",       "0000101 ttttt sssss 100 ddddd 0110011", Kind::integer, "zbb"_ext},
    {"minu",      "0000101 ttttt sssss 101 ddddd 0110011", Kind::integer, "zbb"_ext},
    {"max",       "0000101 ttttt sssss 110 ddddd 0110011", Kind::integer, "zbb"_ext},
    {"maxu",      "0000101 ttttt sssss 111 ddddd 0110011", Kind::integer, "zbb"_ext},
    {"rol",       "0110000 ttttt sssss 001 ddddd 0110011", Kind::integer, "zbb"_ext},
    {"ror",       "0110000 ttttt sssss 101 ddddd 0110011", Kind::integer, "zbb"_ext},
    {"rori",      "011000h hhhhh sssss 101 ddddd 0010011", Kind::integer, "zbb"_ext},
    {"rolw",      "0110000 ttttt sssss 001 ddddd 0111011", Kind::integer, "zbb"_ext},
    {"rorw",      "0110000 ttttt sssss 101 ddddd 0111011", Kind::integer, "zbb"_ext},
    {"roriw",     "0110000 hhhhh sssss 101 ddddd 0011011", Kind::integer, "zbb"_ext},
    {"orc.b",     "0010100 00111 sssss 101 ddddd 0010011", Kind::integer, "zbb"_ext},
    {"rev8",      "0110101 11000 sssss 101 ddddd 0010011", Kind::integer, "zbb"_ext},
    // Zbs
    {"bclr",      "0100100 ttttt sssss 001 ddddd 0110011", Kind::integer, "zbs"_ext},
    {"bclri",     "010010h hhhhh sssss 001 ddddd 0010011", Kind::integer, "zbs"_ext},
    {"bext",      "0100100 ttttt sssss 101 ddddd 0110011", Kind::integer, "zbs"_ext},
    {"bexti",     "010010h hhhhh sssss 101 ddddd 0010011", Kind::integer, "zbs"_ext},
    {"binv",      "0110100 ttttt sssss 001 ddddd 0110011", Kind::integer, "zbs"_ext},
    {"binvi",     "011010h hhhhh sssss 001 ddddd 0010011", Kind::integer, "zbs"_ext},
    {"bset",      "0010100 ttttt sssss 001 ddddd 0110011", Kind::integer, "zbs"_ext},
    {"bseti",     "001010h hhhhh sssss 001 ddddd 0010011", Kind::integer, "zbs"_ext},
    // Zicond
    {"czero.eqz", "0000111 ttttt sssss 101 ddddd 0110011", Kind::integer, "zicond"_ext},
    {"czero.nez", "0000111 ttttt sssss 111 ddddd 0110011", Kind::integer, "zicond"_ext},
    // Zbc
    {"clmul",     "0000101 ttttt sssss 001 ddddd 0110011", Kind::multiply, "zbc"_ext},
    {"clmulr",    "0000101 ttttt sssss 010 ddddd 0110011", Kind::multiply, "zbc"_ext},
    {"clmulh",    "0000101 ttttt sssss 011 ddddd 0110011", Kind::multiply, "zbc"_ext},
    // Zicbom and Zicboz
    {"cbo.inval", "0000000 00000 sssss 010 00000 0001111", Kind::integer, "zicbom"_ext},
    {"cbo.clean", "0000000 00001 sssss 010 00000 0001111", Kind::integer, "zicbom"_ext},
    {"cbo.flush", "0000000 00010 sssss 010 00000 0001111", Kind::integer, "zicbom"_ext},
    {"cbo.zero",  "0000000 00100 sssss 010 00000 0001111", Kind::store, "zicboz"_ext},
    // Zimop and Zawrs
    {"mop.r",     "1.00..0 111.. sssss 100 ddddd 1110011", Kind::integer, "zimop"_ext},
    {"mop.rr",    "1.00..1 ttttt sssss 100 ddddd 1110011", Kind::integer, "zimop"_ext},
    {"wrs.nto",   "0000000 01101 00000 000 00000 1110011", Kind::integer, "zawrs"_ext},
    {"wrs.sto",   "0000000 11101 00000 000 00000 1110011", Kind::integer, "zawrs"_ext},
    // Zfa
    {"fli.s",     "1111000 00001 zzzzz 000 DDDDD 1010011", Kind::float_other, "zfa"_ext},
    {"fminm.s",   "0010100 TTTTT SSSSS 010 DDDDD 1010011", Kind::float_other, "zfa"_ext},
    {"fmaxm.s",   "0010100 TTTTT SSSSS 011 DDDDD 1010011", Kind::float_other, "zfa"_ext},
    {"fround.s",  "0100000 00100 SSSSS mmm DDDDD 1010011", Kind::float_other, "zfa"_ext},
    {"froundnx.s", "0100000 00101 SSSSS mmm DDDDD 1010011", Kind::float_other, "zfa"_ext},
    {"fleq.s",    "1010000 TTTTT SSSSS 100 ddddd 1010011", Kind::float_other, "zfa"_ext},
    {"fltq.s",    "1010000 TTTTT SSSSS 101 ddddd 1010011", Kind::float_other, "zfa"_ext},
    {"fli.d",     "1111001 00001 zzzzz 000 DDDDD 1010011", Kind::float_other, "zfa"_ext},
    {"fminm.d",   "0010101 TTTTT SSSSS 010 DDDDD 1010011", Kind::float_other, "zfa"_ext},
    {"fmaxm.d",   "0010101 TTTTT SSSSS 011 DDDDD 1010011", Kind::float_other, "zfa"_ext},
    {"fround.d",  "0100001 00100 SSSSS mmm DDDDD 1010011", Kind::float_other, "zfa"_ext},
    {"froundnx.d", "0100001 00101 SSSSS mmm DDDDD 1010011", Kind::float_other, "zfa"_ext},
    {"fleq.d",    "1010001 TTTTT SSSSS 100 ddddd 1010011", Kind::float_other, "zfa"_ext},
    {"fltq.d",    "1010001 TTTTT SSSSS 101 ddddd 1010011", Kind::float_other, "zfa"_ext},
    {"fcvtmod.w.d", "1100001 01000 SSSSS 001 ddddd 1010011", Kind::float_other, "zfa"_ext},
    // Zfhmin. half_encodings.hpp has the rest of Zfh.
    {"flh",       "iiiiiii iiiii sssss 001 DDDDD 0000111", Kind::load, "zfhmin"_ext},
    {"fsh",       "ooooooo TTTTT sssss 001 ooooo 0100111", Kind::store, "zfhmin"_ext},
    {"fmv.x.h",   "1110010 00000 SSSSS 000 ddddd 1010011", Kind::float_other, "zfhmin"_ext},
    {"fmv.h.x",   "1111010 00000 sssss 000 DDDDD 1010011", Kind::float_other, "zfhmin"_ext},
    {"fcvt.s.h",  "0100000 00010 SSSSS mmm DDDDD 1010011", Kind::float_other, "zfhmin"_ext},
    {"fcvt.d.h",  "0100001 00010 SSSSS mmm DDDDD 1010011", Kind::float_other, "zfhmin"_ext},
    {"fcvt.h.s",  "0100010 00000 SSSSS mmm DDDDD 1010011", Kind::float_other, "zfhmin"_ext},
    {"fcvt.h.d",  "0100010 00001 SSSSS mmm DDDDD 1010011", Kind::float_other, "zfhmin"_ext},
});
// clang-format on
static_assert(encodings.size() <= half_opcode);

/// The opcode of a mnemonic, as in `case "fadd.d"_op:`. A misspelling does not compile.
consteval Opcode operator""_op(const char* name, size_t length) {
  for (size_t row = 0; row < encodings.size(); ++row) {
    if (encodings[row].mnemonic == std::string_view(name, length)) return static_cast<Opcode>(row);
  }
  throw std::invalid_argument("no such instruction");
}

}  // namespace tdsim::isa
