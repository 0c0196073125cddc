// Arithmetic in half precision: Zfh, and its part of Zfa. All of it shares `half_opcode`.
#pragma once

#include "tdsim/isa/encodings.hpp"
#include "tdsim/isa/float.hpp"

namespace tdsim::isa {

struct HalfEncoding {
  Encoding encoding;
  FloatOperation operation;
};

inline constexpr ExtensionSet zfh_and_zfa = "zfh"_ext | "zfa"_ext;

// clang-format off
inline constexpr auto half_encodings = std::to_array<HalfEncoding>({
    {{"fmadd.h",    "RRRRR10 TTTTT SSSSS mmm DDDDD 1000011", Kind::float_fused, "zfh"_ext},
     FloatOperation::multiply_add},
    {{"fmsub.h",    "RRRRR10 TTTTT SSSSS mmm DDDDD 1000111", Kind::float_fused, "zfh"_ext},
     FloatOperation::multiply_subtract},
    {{"fnmsub.h",   "RRRRR10 TTTTT SSSSS mmm DDDDD 1001011", Kind::float_fused, "zfh"_ext},
     FloatOperation::negated_multiply_subtract},
    {{"fnmadd.h",   "RRRRR10 TTTTT SSSSS mmm DDDDD 1001111", Kind::float_fused, "zfh"_ext},
     FloatOperation::negated_multiply_add},
    {{"fadd.h",     "0000010 TTTTT SSSSS mmm DDDDD 1010011", Kind::float_add, "zfh"_ext}, FloatOperation::add},
    {{"fsub.h",     "0000110 TTTTT SSSSS mmm DDDDD 1010011", Kind::float_add, "zfh"_ext}, FloatOperation::subtract},
    {{"fmul.h",     "0001010 TTTTT SSSSS mmm DDDDD 1010011", Kind::float_multiply, "zfh"_ext},
     FloatOperation::multiply},
    {{"fdiv.h",     "0001110 TTTTT SSSSS mmm DDDDD 1010011", Kind::float_divide, "zfh"_ext}, FloatOperation::divide},
    {{"fsqrt.h",    "0101110 00000 SSSSS mmm DDDDD 1010011", Kind::float_sqrt, "zfh"_ext}, FloatOperation::square_root},
    {{"fsgnj.h",    "0010010 TTTTT SSSSS 000 DDDDD 1010011", Kind::float_other, "zfh"_ext}, FloatOperation::copy_sign},
    {{"fsgnjn.h",   "0010010 TTTTT SSSSS 001 DDDDD 1010011", Kind::float_other, "zfh"_ext},
     FloatOperation::copy_opposite_sign},
    {{"fsgnjx.h",   "0010010 TTTTT SSSSS 010 DDDDD 1010011", Kind::float_other, "zfh"_ext},
     FloatOperation::multiply_signs},
    {{"fmin.h",     "0010110 TTTTT SSSSS 000 DDDDD 1010011", Kind::float_other, "zfh"_ext}, FloatOperation::minimum},
    {{"fmax.h",     "0010110 TTTTT SSSSS 001 DDDDD 1010011", Kind::float_other, "zfh"_ext}, FloatOperation::maximum},
    {{"feq.h",      "1010010 TTTTT SSSSS 010 ddddd 1010011", Kind::float_other, "zfh"_ext}, FloatOperation::equal},
    {{"flt.h",      "1010010 TTTTT SSSSS 001 ddddd 1010011", Kind::float_other, "zfh"_ext}, FloatOperation::less},
    {{"fle.h",      "1010010 TTTTT SSSSS 000 ddddd 1010011", Kind::float_other, "zfh"_ext},
     FloatOperation::less_or_equal},
    {{"fclass.h",   "1110010 00000 SSSSS 001 ddddd 1010011", Kind::float_other, "zfh"_ext}, FloatOperation::classify},
    {{"fcvt.w.h",   "1100010 00000 SSSSS mmm ddddd 1010011", Kind::float_other, "zfh"_ext}, FloatOperation::to_int32},
    {{"fcvt.wu.h",  "1100010 00001 SSSSS mmm ddddd 1010011", Kind::float_other, "zfh"_ext}, FloatOperation::to_uint32},
    {{"fcvt.l.h",   "1100010 00010 SSSSS mmm ddddd 1010011", Kind::float_other, "zfh"_ext}, FloatOperation::to_int64},
    {{"fcvt.lu.h",  "1100010 00011 SSSSS mmm ddddd 1010011", Kind::float_other, "zfh"_ext}, FloatOperation::to_uint64},
    {{"fcvt.h.w",   "1101010 00000 sssss mmm DDDDD 1010011", Kind::float_other, "zfh"_ext}, FloatOperation::from_int32},
    {{"fcvt.h.wu",  "1101010 00001 sssss mmm DDDDD 1010011", Kind::float_other, "zfh"_ext},
     FloatOperation::from_uint32},
    {{"fcvt.h.l",   "1101010 00010 sssss mmm DDDDD 1010011", Kind::float_other, "zfh"_ext}, FloatOperation::from_int64},
    {{"fcvt.h.lu",  "1101010 00011 sssss mmm DDDDD 1010011", Kind::float_other, "zfh"_ext},
     FloatOperation::from_uint64},
    {{"fli.h",      "1111010 00001 zzzzz 000 DDDDD 1010011", Kind::float_other, zfh_and_zfa},
     FloatOperation::load_constant},
    {{"fminm.h",    "0010110 TTTTT SSSSS 010 DDDDD 1010011", Kind::float_other, zfh_and_zfa},
     FloatOperation::minimum_or_nan},
    {{"fmaxm.h",    "0010110 TTTTT SSSSS 011 DDDDD 1010011", Kind::float_other, zfh_and_zfa},
     FloatOperation::maximum_or_nan},
    {{"fround.h",   "0100010 00100 SSSSS mmm DDDDD 1010011", Kind::float_other, zfh_and_zfa}, FloatOperation::round},
    {{"froundnx.h", "0100010 00101 SSSSS mmm DDDDD 1010011", Kind::float_other, zfh_and_zfa},
     FloatOperation::round_with_inexact},
    {{"fleq.h",     "1010010 TTTTT SSSSS 100 ddddd 1010011", Kind::float_other, zfh_and_zfa},
     FloatOperation::less_or_equal_quietly},
    {{"fltq.h",     "1010010 TTTTT SSSSS 101 ddddd 1010011", Kind::float_other, zfh_and_zfa},
     FloatOperation::less_quietly},
});
// clang-format on

/// The row is in the low byte of the immediate, since `fli.h` has an immediate of its own.
constexpr const HalfEncoding& half_encoding_of(const Instruction& instruction) {
  return half_encodings[static_cast<uint8_t>(instruction.immediate)];
}

/// The row of any instruction but a vector one.
constexpr const Encoding& encoding_of(const Instruction& instruction) {
  return instruction.opcode == half_opcode ? half_encoding_of(instruction).encoding : encodings[instruction.opcode];
}

}  // namespace tdsim::isa
