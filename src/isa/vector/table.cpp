// The instructions of V and Zvbb. vector_encodings.hpp says how to read a row.
#include <array>

#include "tdsim/isa/vector_encodings.hpp"

namespace tdsim::isa {
namespace vector_table {
namespace {

using enum VectorFamily;
using enum Width;
using namespace vector_flag;
using Int = IntegerOperation;
using Float = FloatOperation;

// Forms, named after the manual's OPIVV, OPFVF and so on: the category, and then what the second source may be.
constexpr uint8_t iv = 1, fv = 2, mv = 4, ii = 8, ix = 16, ff = 32, mx = 64, cfg = 128;
constexpr uint8_t ivx = iv | ix, ixi = ix | ii, ivxi = ivx | ii, mvx = mv | mx, fvf = fv | ff;
// In a load or a store, funct3 is the width.
constexpr uint8_t bytes = 1, any_width = 0b1110'0001;

constexpr Widths same{single, single, single}, unary{single, single}, from_vs1{single, none, single};
constexpr Widths widening{twice, single, single}, wide{twice, twice, single}, narrowing{single, twice, single};
constexpr Widths compare{mask, single, single};
constexpr Widths reducing{scalar, single, scalar}, wide_reducing{scalar_twice, single, scalar_twice};
constexpr Widths data{encoded}, by_index{single, encoded};

constexpr uint16_t both_signed = signed_vs2 | signed_vs1;
constexpr ExtensionSet v = "v"_ext, zvbb = "zvbb"_ext;
constexpr uint8_t load = 0x07, store = 0x27, system = 0x73;

// clang-format off
/// A saved pipeline holds row numbers, so src/core/fingerprint.cpp hashes the names.
constexpr auto rows = std::to_array<VectorEncoding>({
    // Configuration
    {"vsetvli",  "0", cfg, configure, {}},
    {"vsetivli", "11", cfg, configure, {}},
    {"vsetvl",   "100000 0", cfg, configure, {}},
    {"csrr",     "110000 1 00000 00000", mv, read_length, {}, Int::first, 0, v, system},
    // Loads and stores. Their patterns begin with nf, mew and mop.
    {"vl%e#.v",    "...000 . 00000", any_width, unit_stride, data, Int::first, 0, v, load},
    {"vs%e#.v",    "...000 . 00000", any_width, unit_stride, data, Int::first, 0, v, store},
    {"vl%e#ff.v",  "...000 . 10000", any_width, fault_only_first, data, Int::first, 0, v, load},
    {"vlm.v",      "000000 1 01011", bytes, whole_mask, {mask}, Int::first, 0, v, load},
    {"vsm.v",      "000000 1 01011", bytes, whole_mask, {mask}, Int::first, 0, v, store},
    {"vl@re#.v",   "...000 1 01000", any_width, whole_registers, data, Int::first, 0, v, load},
    {"vs@r.v",     "...000 1 01000", bytes, whole_registers, data, Int::first, 0, v, store},
    {"vls%e#.v",   "...010", any_width, strided, data, Int::first, 0, v, load},
    {"vss%e#.v",   "...010", any_width, strided, data, Int::first, 0, v, store},
    {"vlux%ei#.v", "...001", any_width, indexed, by_index, Int::first, 0, v, load},
    {"vlox%ei#.v", "...011", any_width, indexed, by_index, Int::first, 0, v, load},
    {"vsux%ei#.v", "...001", any_width, indexed, by_index, Int::first, 0, v, store},
    {"vsox%ei#.v", "...011", any_width, indexed, by_index, Int::first, 0, v, store},
    // Integer arithmetic
    {"vadd.v?",     "000000", ivxi, elementwise, same, Int::add},
    {"vsub.v?",     "000010", ivx, elementwise, same, Int::subtract},
    {"vrsub.v?",    "000011", ixi, elementwise, same, Int::subtract, reversed},
    {"vminu.v?",    "000100", ivx, elementwise, same, Int::minimum_unsigned},
    {"vmin.v?",     "000101", ivx, elementwise, same, Int::minimum},
    {"vmaxu.v?",    "000110", ivx, elementwise, same, Int::maximum_unsigned},
    {"vmax.v?",     "000111", ivx, elementwise, same, Int::maximum},
    {"vand.v?",     "001001", ivxi, elementwise, same, Int::bit_and},
    {"vor.v?",      "001010", ivxi, elementwise, same, Int::bit_or},
    {"vxor.v?",     "001011", ivxi, elementwise, same, Int::bit_xor},
    {"vadc.v?m",    "010000 0", ivxi, elementwise, same, Int::add_with_carry, v0_is_operand},
    {"vmadc.v?m",   "010001 0", ivxi, elementwise, compare, Int::carry, v0_is_operand},
    {"vmadc.v?",    "010001 1", ivxi, elementwise, compare, Int::carry, v0_is_operand},
    {"vsbc.v?m",    "010010 0", ivx, elementwise, same, Int::subtract_with_borrow, v0_is_operand},
    {"vmsbc.v?m",   "010011 0", ivx, elementwise, compare, Int::borrow, v0_is_operand},
    {"vmsbc.v?",    "010011 1", ivx, elementwise, compare, Int::borrow, v0_is_operand},
    {"vmerge.v?m",  "010111 0", ivxi, elementwise, same, Int::select, v0_is_operand},
    {"vmv.v.?",     "010111 1 00000", ivxi, elementwise, from_vs1, Int::second},
    {"vmseq.v?",    "011000", ivxi, elementwise, compare, Int::equal},
    {"vmsne.v?",    "011001", ivxi, elementwise, compare, Int::not_equal},
    {"vmsltu.v?",   "011010", ivx, elementwise, compare, Int::less_unsigned},
    {"vmslt.v?",    "011011", ivx, elementwise, compare, Int::less},
    {"vmsleu.v?",   "011100", ivxi, elementwise, compare, Int::less_or_equal_unsigned},
    {"vmsle.v?",    "011101", ivxi, elementwise, compare, Int::less_or_equal},
    {"vmsgtu.v?",   "011110", ixi, elementwise, compare, Int::less_unsigned, reversed},
    {"vmsgt.v?",    "011111", ixi, elementwise, compare, Int::less, reversed},
    {"vsll.v?",     "100101", ivxi, elementwise, same, Int::shift_left, unsigned_immediate},
    {"vsrl.v?",     "101000", ivxi, elementwise, same, Int::shift_right, unsigned_immediate},
    {"vsra.v?",     "101001", ivxi, elementwise, same, Int::shift_right_signed, unsigned_immediate},
    {"vnsrl.w?",    "101100", ivxi, elementwise, narrowing, Int::shift_right, unsigned_immediate},
    {"vnsra.w?",    "101101", ivxi, elementwise, narrowing, Int::shift_right_signed, unsigned_immediate},
    {"vzext.vf8",   "010010 . ..... 00010", mv, elementwise, {single, eighth}, Int::first},
    {"vsext.vf8",   "010010 . ..... 00011", mv, elementwise, {single, eighth}, Int::first, signed_vs2},
    {"vzext.vf4",   "010010 . ..... 00100", mv, elementwise, {single, quarter}, Int::first},
    {"vsext.vf4",   "010010 . ..... 00101", mv, elementwise, {single, quarter}, Int::first, signed_vs2},
    {"vzext.vf2",   "010010 . ..... 00110", mv, elementwise, {single, half}, Int::first},
    {"vsext.vf2",   "010010 . ..... 00111", mv, elementwise, {single, half}, Int::first, signed_vs2},
    {"vdivu.v?",    "100000", mvx, elementwise, same, Int::divide_unsigned},
    {"vdiv.v?",     "100001", mvx, elementwise, same, Int::divide},
    {"vremu.v?",    "100010", mvx, elementwise, same, Int::remainder_unsigned},
    {"vrem.v?",     "100011", mvx, elementwise, same, Int::remainder},
    {"vmulhu.v?",   "100100", mvx, elementwise, same, Int::multiply_high_unsigned},
    {"vmul.v?",     "100101", mvx, elementwise, same, Int::multiply},
    {"vmulhsu.v?",  "100110", mvx, elementwise, same, Int::multiply_high_mixed},
    {"vmulh.v?",    "100111", mvx, elementwise, same, Int::multiply_high},
    {"vmadd.v?",    "101001", mvx, elementwise, same, Int::multiply_add, multiplies_vd},
    {"vnmsub.v?",   "101011", mvx, elementwise, same, Int::negated_multiply_add, multiplies_vd},
    {"vmacc.v?",    "101101", mvx, elementwise, same, Int::multiply_add, adds_to_vd},
    {"vnmsac.v?",   "101111", mvx, elementwise, same, Int::negated_multiply_add, adds_to_vd},
    {"vwaddu.v?",   "110000", mvx, elementwise, widening, Int::add},
    {"vwadd.v?",    "110001", mvx, elementwise, widening, Int::add, both_signed},
    {"vwsubu.v?",   "110010", mvx, elementwise, widening, Int::subtract},
    {"vwsub.v?",    "110011", mvx, elementwise, widening, Int::subtract, both_signed},
    {"vwaddu.w?",   "110100", mvx, elementwise, wide, Int::add},
    {"vwadd.w?",    "110101", mvx, elementwise, wide, Int::add, both_signed},
    {"vwsubu.w?",   "110110", mvx, elementwise, wide, Int::subtract},
    {"vwsub.w?",    "110111", mvx, elementwise, wide, Int::subtract, both_signed},
    {"vwmulu.v?",   "111000", mvx, elementwise, widening, Int::multiply},
    {"vwmulsu.v?",  "111010", mvx, elementwise, widening, Int::multiply, signed_vs2},
    {"vwmul.v?",    "111011", mvx, elementwise, widening, Int::multiply, both_signed},
    {"vwmaccu.v?",  "111100", mvx, elementwise, widening, Int::multiply_add, adds_to_vd},
    {"vwmacc.v?",   "111101", mvx, elementwise, widening, Int::multiply_add, adds_to_vd | both_signed},
    {"vwmaccus.v?", "111110", mx, elementwise, widening, Int::multiply_add, adds_to_vd | signed_vs2},
    {"vwmaccsu.v?", "111111", mvx, elementwise, widening, Int::multiply_add, adds_to_vd | signed_vs1},
    // Fixed point
    {"vsaddu.v?",  "100000", ivxi, elementwise, same, Int::saturating_add_unsigned},
    {"vsadd.v?",   "100001", ivxi, elementwise, same, Int::saturating_add},
    {"vssubu.v?",  "100010", ivx, elementwise, same, Int::saturating_subtract_unsigned},
    {"vssub.v?",   "100011", ivx, elementwise, same, Int::saturating_subtract},
    {"vsmul.v?",   "100111", ivx, elementwise, same, Int::fractional_multiply},
    {"vssrl.v?",   "101010", ivxi, elementwise, same, Int::scaling_shift, unsigned_immediate},
    {"vssra.v?",   "101011", ivxi, elementwise, same, Int::scaling_shift_signed, unsigned_immediate},
    {"vnclipu.w?", "101110", ivxi, elementwise, narrowing, Int::clip_unsigned, unsigned_immediate},
    {"vnclip.w?",  "101111", ivxi, elementwise, narrowing, Int::clip, unsigned_immediate},
    {"vaaddu.v?",  "001000", mvx, elementwise, same, Int::average_unsigned},
    {"vaadd.v?",   "001001", mvx, elementwise, same, Int::average},
    {"vasubu.v?",  "001010", mvx, elementwise, same, Int::half_difference_unsigned},
    {"vasub.v?",   "001011", mvx, elementwise, same, Int::half_difference},
    // Zvbb. The immediate of vror.vi has a sixth bit, in funct6.
    {"vandn.v?", "000001", ivx, elementwise, same, Int::and_not, 0, zvbb},
    {"vror.v?",  "010100", ivx, elementwise, same, Int::rotate_right, 0, zvbb},
    {"vror.v?",  "01010", ii, elementwise, same, Int::rotate_right, unsigned_immediate, zvbb},
    {"vrol.v?",  "010101", ivx, elementwise, same, Int::rotate_left, 0, zvbb},
    {"vwsll.v?", "110101", ivxi, elementwise, widening, Int::shift_left, unsigned_immediate, zvbb},
    {"vbrev8.v", "010010 . ..... 01000", mv, elementwise, unary, Int::reverse_bits_in_bytes, 0, zvbb},
    {"vrev8.v",  "010010 . ..... 01001", mv, elementwise, unary, Int::reverse_bytes, 0, zvbb},
    {"vbrev.v",  "010010 . ..... 01010", mv, elementwise, unary, Int::reverse_bits, 0, zvbb},
    {"vclz.v",   "010010 . ..... 01100", mv, elementwise, unary, Int::leading_zeros, 0, zvbb},
    {"vctz.v",   "010010 . ..... 01101", mv, elementwise, unary, Int::trailing_zeros, 0, zvbb},
    {"vcpop.v",  "010010 . ..... 01110", mv, elementwise, unary, Int::population, 0, zvbb},
    // Floating point
    {"vfadd.v?",    "000000", fvf, elementwise, same, Float::add},
    {"vfsub.v?",    "000010", fvf, elementwise, same, Float::subtract},
    {"vfrsub.v?",   "100111", ff, elementwise, same, Float::subtract, reversed},
    {"vfmul.v?",    "100100", fvf, elementwise, same, Float::multiply},
    {"vfdiv.v?",    "100000", fvf, elementwise, same, Float::divide},
    {"vfrdiv.v?",   "100001", ff, elementwise, same, Float::divide, reversed},
    {"vfmin.v?",    "000100", fvf, elementwise, same, Float::minimum},
    {"vfmax.v?",    "000110", fvf, elementwise, same, Float::maximum},
    {"vfsgnj.v?",   "001000", fvf, elementwise, same, Float::copy_sign},
    {"vfsgnjn.v?",  "001001", fvf, elementwise, same, Float::copy_opposite_sign},
    {"vfsgnjx.v?",  "001010", fvf, elementwise, same, Float::multiply_signs},
    {"vfsqrt.v",    "010011 . ..... 00000", fv, elementwise, unary, Float::square_root},
    {"vfrsqrt7.v",  "010011 . ..... 00100", fv, elementwise, unary, Float::estimate_reciprocal_root},
    {"vfrec7.v",    "010011 . ..... 00101", fv, elementwise, unary, Float::estimate_reciprocal},
    {"vfclass.v",   "010011 . ..... 10000", fv, elementwise, unary, Float::classify},
    {"vfmerge.v?m", "010111 0", ff, elementwise, same, Int::select, v0_is_operand},
    {"vfmv.v.?",    "010111 1 00000", ff, elementwise, from_vs1, Int::second},
    {"vmfeq.v?",    "011000", fvf, elementwise, compare, Float::equal},
    {"vmfne.v?",    "011100", fvf, elementwise, compare, Float::not_equal},
    {"vmfle.v?",    "011001", fvf, elementwise, compare, Float::less_or_equal},
    {"vmflt.v?",    "011011", fvf, elementwise, compare, Float::less},
    {"vmfgt.v?",    "011101", ff, elementwise, compare, Float::less, reversed},
    {"vmfge.v?",    "011111", ff, elementwise, compare, Float::less_or_equal, reversed},
    {"vfmadd.v?",   "101000", fvf, elementwise, same, Float::multiply_add, multiplies_vd},
    {"vfnmadd.v?",  "101001", fvf, elementwise, same, Float::negated_multiply_add, multiplies_vd},
    {"vfmsub.v?",   "101010", fvf, elementwise, same, Float::multiply_subtract, multiplies_vd},
    {"vfnmsub.v?",  "101011", fvf, elementwise, same, Float::negated_multiply_subtract, multiplies_vd},
    {"vfmacc.v?",   "101100", fvf, elementwise, same, Float::multiply_add, adds_to_vd},
    {"vfnmacc.v?",  "101101", fvf, elementwise, same, Float::negated_multiply_add, adds_to_vd},
    {"vfmsac.v?",   "101110", fvf, elementwise, same, Float::multiply_subtract, adds_to_vd},
    {"vfnmsac.v?",  "101111", fvf, elementwise, same, Float::negated_multiply_subtract, adds_to_vd},
    {"vfwadd.v?",   "110000", fvf, elementwise, widening, Float::add},
    {"vfwsub.v?",   "110010", fvf, elementwise, widening, Float::subtract},
    {"vfwadd.w?",   "110100", fvf, elementwise, wide, Float::add},
    {"vfwsub.w?",   "110110", fvf, elementwise, wide, Float::subtract},
    {"vfwmul.v?",   "111000", fvf, elementwise, widening, Float::multiply},
    {"vfwmacc.v?",  "111100", fvf, elementwise, widening, Float::multiply_add, adds_to_vd},
    {"vfwnmacc.v?", "111101", fvf, elementwise, widening, Float::negated_multiply_add, adds_to_vd},
    {"vfwmsac.v?",  "111110", fvf, elementwise, widening, Float::multiply_subtract, adds_to_vd},
    {"vfwnmsac.v?", "111111", fvf, elementwise, widening, Float::negated_multiply_subtract, adds_to_vd},
    // Conversions
    {"vfcvt.xu.f.v",      "010010 . ..... 00000", fv, conversion, unary, Float::to_uint64},
    {"vfcvt.x.f.v",       "010010 . ..... 00001", fv, conversion, unary, Float::to_int64},
    {"vfcvt.f.xu.v",      "010010 . ..... 00010", fv, conversion, unary, Float::from_uint64},
    {"vfcvt.f.x.v",       "010010 . ..... 00011", fv, conversion, unary, Float::from_int64},
    {"vfcvt.rtz.xu.f.v",  "010010 . ..... 00110", fv, conversion, unary, Float::to_uint64, toward_zero},
    {"vfcvt.rtz.x.f.v",   "010010 . ..... 00111", fv, conversion, unary, Float::to_int64, toward_zero},
    {"vfwcvt.xu.f.v",     "010010 . ..... 01000", fv, conversion, {twice, single}, Float::to_uint64},
    {"vfwcvt.x.f.v",      "010010 . ..... 01001", fv, conversion, {twice, single}, Float::to_int64},
    {"vfwcvt.f.xu.v",     "010010 . ..... 01010", fv, conversion, {twice, single}, Float::from_uint64},
    {"vfwcvt.f.x.v",      "010010 . ..... 01011", fv, conversion, {twice, single}, Float::from_int64},
    {"vfwcvt.f.f.v",      "010010 . ..... 01100", fv, conversion, {twice, single}, Float::from_other_format},
    {"vfwcvt.rtz.xu.f.v", "010010 . ..... 01110", fv, conversion, {twice, single}, Float::to_uint64, toward_zero},
    {"vfwcvt.rtz.x.f.v",  "010010 . ..... 01111", fv, conversion, {twice, single}, Float::to_int64, toward_zero},
    {"vfncvt.xu.f.w",     "010010 . ..... 10000", fv, conversion, {single, twice}, Float::to_uint64},
    {"vfncvt.x.f.w",      "010010 . ..... 10001", fv, conversion, {single, twice}, Float::to_int64},
    {"vfncvt.f.xu.w",     "010010 . ..... 10010", fv, conversion, {single, twice}, Float::from_uint64},
    {"vfncvt.f.x.w",      "010010 . ..... 10011", fv, conversion, {single, twice}, Float::from_int64},
    {"vfncvt.f.f.w",      "010010 . ..... 10100", fv, conversion, {single, twice}, Float::from_other_format},
    {"vfncvt.rod.f.f.w",  "010010 . ..... 10101", fv, conversion, {single, twice}, Float::from_other_format, to_odd},
    {"vfncvt.rtz.xu.f.w", "010010 . ..... 10110", fv, conversion, {single, twice}, Float::to_uint64, toward_zero},
    {"vfncvt.rtz.x.f.w",  "010010 . ..... 10111", fv, conversion, {single, twice}, Float::to_int64, toward_zero},
    // Reductions
    {"vredsum.vs",    "000000", mv, reduction, reducing, Int::add},
    {"vredand.vs",    "000001", mv, reduction, reducing, Int::bit_and},
    {"vredor.vs",     "000010", mv, reduction, reducing, Int::bit_or},
    {"vredxor.vs",    "000011", mv, reduction, reducing, Int::bit_xor},
    {"vredminu.vs",   "000100", mv, reduction, reducing, Int::minimum_unsigned},
    {"vredmin.vs",    "000101", mv, reduction, reducing, Int::minimum},
    {"vredmaxu.vs",   "000110", mv, reduction, reducing, Int::maximum_unsigned},
    {"vredmax.vs",    "000111", mv, reduction, reducing, Int::maximum},
    {"vwredsumu.vs",  "110000", iv, reduction, wide_reducing, Int::add},
    {"vwredsum.vs",   "110001", iv, reduction, wide_reducing, Int::add, signed_vs2},
    {"vfredusum.vs",  "000001", fv, reduction, reducing, Float::add},
    {"vfredosum.vs",  "000011", fv, reduction, reducing, Float::add, ordered},
    {"vfredmin.vs",   "000101", fv, reduction, reducing, Float::minimum},
    {"vfredmax.vs",   "000111", fv, reduction, reducing, Float::maximum},
    {"vfwredusum.vs", "110001", fv, reduction, wide_reducing, Float::add},
    {"vfwredosum.vs", "110011", fv, reduction, wide_reducing, Float::add, ordered},
    // Masks
    {"vmandn.mm", "011000 1", mv, mask_logic, {mask, mask, mask}, Int::and_not},
    {"vmand.mm",  "011001 1", mv, mask_logic, {mask, mask, mask}, Int::bit_and},
    {"vmor.mm",   "011010 1", mv, mask_logic, {mask, mask, mask}, Int::bit_or},
    {"vmxor.mm",  "011011 1", mv, mask_logic, {mask, mask, mask}, Int::bit_xor},
    {"vmorn.mm",  "011100 1", mv, mask_logic, {mask, mask, mask}, Int::or_not},
    {"vmnand.mm", "011101 1", mv, mask_logic, {mask, mask, mask}, Int::not_and},
    {"vmnor.mm",  "011110 1", mv, mask_logic, {mask, mask, mask}, Int::not_or},
    {"vmxnor.mm", "011111 1", mv, mask_logic, {mask, mask, mask}, Int::not_xor},
    {"vcpop.m",   "010000 . ..... 10000", mv, count_mask, {none, mask}},
    {"vfirst.m",  "010000 . ..... 10001", mv, find_first, {none, mask}},
    {"vmsbf.m",   "010100 . ..... 00001", mv, set_before_first, {mask, mask}},
    {"vmsof.m",   "010100 . ..... 00010", mv, set_only_first, {mask, mask}},
    {"vmsif.m",   "010100 . ..... 00011", mv, set_including_first, {mask, mask}},
    {"viota.m",   "010100 . ..... 10000", mv, iota, {single, mask}},
    {"vid.v",     "010100 . 00000 10001", mv, VectorFamily::index, {single}},
    // Permutations
    {"vmv.x.s",         "010000 1 ..... 00000", mv, to_scalar, {none, scalar}},
    {"vfmv.f.s",        "010000 1 ..... 00000", fv, to_scalar, {none, scalar}},
    {"vmv.s.x",         "010000 1 00000", mx, from_scalar, {scalar, none, single}},
    {"vfmv.s.f",        "010000 1 00000", ff, from_scalar, {scalar, none, single}},
    {"vslideup.v?",     "001110", ixi, slide_up, same, Int::first, unsigned_immediate},
    {"vslidedown.v?",   "001111", ixi, slide_down, same, Int::first, unsigned_immediate},
    {"vslide1up.v?",    "001110", mx, slide_one_up, same},
    {"vfslide1up.v?",   "001110", ff, slide_one_up, same},
    {"vslide1down.v?",  "001111", mx, slide_one_down, same},
    {"vfslide1down.v?", "001111", ff, slide_one_down, same},
    {"vrgather.v?",     "001100", ivxi, gather, same, Int::first, unsigned_immediate},
    {"vrgatherei16.vv", "001110", iv, gather, {single, single, sixteen_bits}},
    {"vcompress.vm",    "010111 1", mv, compress, {single, single, mask}},
    {"vmv1r.v",         "100111 1 ..... 00000", ii, move_registers, unary},
    {"vmv2r.v",         "100111 1 ..... 00001", ii, move_registers, unary},
    {"vmv4r.v",         "100111 1 ..... 00011", ii, move_registers, unary},
    {"vmv8r.v",         "100111 1 ..... 00111", ii, move_registers, unary},
});
// clang-format on
static_assert(rows.size() <= 256, "Instruction::funct3 holds the row");

}  // namespace
}  // namespace vector_table

constinit const std::span<const VectorEncoding> vector_encodings = vector_table::rows;

}  // namespace tdsim::isa
