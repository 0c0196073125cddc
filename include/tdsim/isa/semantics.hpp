// What each instruction does, said once for every mode.
//
// A Mode supplies the primitives, such as `read`, `write`, `load` and `branch`. Those of the interpreter and the
// detailed core act on numbers (executor.hpp). The JIT's values are expressions, and its primitives emit code. Every
// case ends in one primitive, which writes any result to rd. Vector instructions are in vector.hpp, and illegal here.
#pragma once

#include <optional>
#include <type_traits>

#include "tdsim/isa/half_encodings.hpp"
#include "tdsim/isa/hart.hpp"
#include "tdsim/isa/operators.hpp"

namespace tdsim::isa {

/// Names the type of a memory access or a floating-point operation.
template <class T>
using As = std::type_identity<T>;
template <class T>
inline constexpr As<T> as;

enum class CsrChange : uint8_t { replace, set, clear };

/// The immediate that stands in the place of rs1, in a CSR instruction or in `fli`.
constexpr uint64_t small_immediate(const Instruction& instruction) {
  return bits(static_cast<uint32_t>(instruction.immediate), 16, 12);
}

/// Returns the register's contents that `fli` loads.
template <class F>
[[gnu::noinline]] uint64_t float_constant(const Instruction& instruction) {
  FloatFlags none = 0;
  return soft_float<F>(FloatOperation::load_constant, {small_immediate(instruction)}, Rounding::nearest_even, none);
}

template <class Mode>
[[gnu::always_inline]] inline void perform(const Instruction& instruction, Mode& mode) {
  using Float = FloatOperation;
  const auto constant = [&](uint64_t value) __attribute__((always_inline)) { return mode.constant(value); };
  const auto a = mode.read(instruction.rs1);
  const auto b = mode.read(instruction.rs2);
  const auto imm = constant(static_cast<uint64_t>(int64_t{instruction.immediate}));

  // Each lambda captures only the mode. One that captured another would force them all into memory, on every
  // instruction. So would one that the compiler inlined only after this function.
  const auto pc = [&]() __attribute__((always_inline)) { return mode.constant(mode.pc().value()); };
  const auto inverse = [&](auto value) __attribute__((always_inline)) { return value ^ mode.constant(~uint64_t{0}); };
  const auto word_amount = [&](auto amount) __attribute__((always_inline)) { return amount & mode.constant(31); };
  const auto bit = [&](auto index) __attribute__((always_inline)) { return shift_left(mode.constant(1), index); };
  const auto all_if_nonzero = [&](auto value) __attribute__((always_inline)) {
    return mode.constant(0) - less_unsigned(mode.constant(0), value);
  };
  // With the word in both halves, a 64-bit rotation by any amount rotates the low half as a 32-bit one would.
  const auto rotate_word = [&](auto value, auto amount) __attribute__((always_inline)) {
    return signed_word(rotate_right(unsigned_word(value) | shift_left(value, mode.constant(32)), amount));
  };
  // Adding 0x7f carries into a byte's top bit if any of its low seven is set. The product spreads that bit over the
  // byte.
  const auto nonzero_bytes = [&](auto value) __attribute__((always_inline)) {
    const auto low_sevens = mode.constant(0x7f7f7f7f7f7f7f7f);
    const auto top_bits = (((value & low_sevens) + low_sevens) | value) & mode.constant(0x8080808080808080);
    return shift_right(top_bits, mode.constant(7)) * mode.constant(0xff);
  };

  switch (instruction.opcode) {
    // RV64I
    case "lui"_op: return mode.write(imm);
    case "auipc"_op: return mode.write(pc() + imm);
    case "jal"_op: return mode.jump(pc() + imm);
    case "jalr"_op: return mode.jump((a + imm) & inverse(constant(1)));
    case "beq"_op: return mode.branch(Condition::equal, a, b, pc() + imm);
    case "bne"_op: return mode.branch(Condition::not_equal, a, b, pc() + imm);
    case "blt"_op: return mode.branch(Condition::less, a, b, pc() + imm);
    case "bge"_op: return mode.branch(Condition::not_less, a, b, pc() + imm);
    case "bltu"_op: return mode.branch(Condition::less_unsigned, a, b, pc() + imm);
    case "bgeu"_op: return mode.branch(Condition::not_less_unsigned, a, b, pc() + imm);
    case "lb"_op: return mode.load(as<int8_t>, a + imm);
    case "lh"_op: return mode.load(as<int16_t>, a + imm);
    case "lw"_op: return mode.load(as<int32_t>, a + imm);
    case "ld"_op: return mode.load(as<uint64_t>, a + imm);
    case "lbu"_op: return mode.load(as<uint8_t>, a + imm);
    case "lhu"_op: return mode.load(as<uint16_t>, a + imm);
    case "lwu"_op: return mode.load(as<uint32_t>, a + imm);
    case "sb"_op: return mode.store(as<uint8_t>, a + imm, b);
    case "sh"_op: return mode.store(as<uint16_t>, a + imm, b);
    case "sw"_op: return mode.store(as<uint32_t>, a + imm, b);
    case "sd"_op: return mode.store(as<uint64_t>, a + imm, b);
    case "addi"_op: return mode.write(a + imm);
    case "slti"_op: return mode.write(less(a, imm));
    case "sltiu"_op: return mode.write(less_unsigned(a, imm));
    case "xori"_op: return mode.write(a ^ imm);
    case "ori"_op: return mode.write(a | imm);
    case "andi"_op: return mode.write(a & imm);
    case "slli"_op: return mode.write(shift_left(a, imm));
    case "srli"_op: return mode.write(shift_right(a, imm));
    case "srai"_op: return mode.write(shift_right_signed(a, imm));
    case "add"_op: return mode.write(a + b);
    case "sll"_op: return mode.write(shift_left(a, b));
    case "slt"_op: return mode.write(less(a, b));
    case "sltu"_op: return mode.write(less_unsigned(a, b));
    case "xor"_op: return mode.write(a ^ b);
    case "srl"_op: return mode.write(shift_right(a, b));
    case "or"_op: return mode.write(a | b);
    case "and"_op: return mode.write(a & b);
    case "sub"_op: return mode.write(a - b);
    case "sra"_op: return mode.write(shift_right_signed(a, b));
    case "addiw"_op: return mode.write(signed_word(a + imm));
    case "slliw"_op: return mode.write(signed_word(shift_left(a, imm)));
    case "srliw"_op: return mode.write(signed_word(shift_right(unsigned_word(a), imm)));
    case "sraiw"_op: return mode.write(shift_right_signed(signed_word(a), imm));
    case "addw"_op: return mode.write(signed_word(a + b));
    case "subw"_op: return mode.write(signed_word(a - b));
    case "sllw"_op: return mode.write(signed_word(shift_left(a, word_amount(b))));
    case "srlw"_op: return mode.write(signed_word(shift_right(unsigned_word(a), word_amount(b))));
    case "sraw"_op: return mode.write(shift_right_signed(signed_word(a), word_amount(b)));
    case "ecall"_op: return mode.trap(Trap::system_call);
    case "ebreak"_op: return mode.trap(Trap::breakpoint);

    // One hart sees its own stores in order, and a store to code takes effect at once.
    case "fence"_op:
    case "fence.i"_op: return;

    // Zicsr
    case "csrrw"_op:
    case "csrrwi"_op: return mode.access_csr(CsrChange::replace);
    case "csrrs"_op:
    case "csrrsi"_op: return mode.access_csr(CsrChange::set);
    case "csrrc"_op:
    case "csrrci"_op: return mode.access_csr(CsrChange::clear);

    // M
    case "mul"_op: return mode.write(a * b);
    case "mulh"_op: return mode.write(multiply_high(a, b));
    // Reading a negative a as unsigned adds 2^64 to it, and so adds b to the high half of the product.
    case "mulhsu"_op: return mode.write(multiply_high_unsigned(a, b) - (shift_right_signed(a, constant(63)) & b));
    case "mulhu"_op: return mode.write(multiply_high_unsigned(a, b));
    case "div"_op: return mode.write(divide(a, b));
    case "divu"_op: return mode.write(divide_unsigned(a, b));
    case "rem"_op: return mode.write(remainder(a, b));
    case "remu"_op: return mode.write(remainder_unsigned(a, b));
    case "mulw"_op: return mode.write(signed_word(a * b));
    case "divw"_op: return mode.write(signed_word(divide(signed_word(a), signed_word(b))));
    case "divuw"_op: return mode.write(signed_word(divide_unsigned(unsigned_word(a), unsigned_word(b))));
    case "remw"_op: return mode.write(remainder(signed_word(a), signed_word(b)));
    case "remuw"_op: return mode.write(signed_word(remainder_unsigned(unsigned_word(a), unsigned_word(b))));

    // A
    case "lr.w"_op: return mode.load_reserved(as<int32_t>, a);
    case "sc.w"_op: return mode.store_conditional(as<int32_t>, a, b);
    case "amoswap.w"_op: return mode.atomic(as<int32_t>, a, std::nullopt, b);
    case "amoadd.w"_op: return mode.atomic(as<int32_t>, a, Binary::add, signed_word(b));
    case "amoxor.w"_op: return mode.atomic(as<int32_t>, a, Binary::bit_xor, signed_word(b));
    case "amoand.w"_op: return mode.atomic(as<int32_t>, a, Binary::bit_and, signed_word(b));
    case "amoor.w"_op: return mode.atomic(as<int32_t>, a, Binary::bit_or, signed_word(b));
    case "amomin.w"_op: return mode.atomic(as<int32_t>, a, Binary::minimum, signed_word(b));
    case "amomax.w"_op: return mode.atomic(as<int32_t>, a, Binary::maximum, signed_word(b));
    case "amominu.w"_op: return mode.atomic(as<int32_t>, a, Binary::minimum_unsigned, signed_word(b));
    case "amomaxu.w"_op: return mode.atomic(as<int32_t>, a, Binary::maximum_unsigned, signed_word(b));
    case "lr.d"_op: return mode.load_reserved(as<int64_t>, a);
    case "sc.d"_op: return mode.store_conditional(as<int64_t>, a, b);
    case "amoswap.d"_op: return mode.atomic(as<int64_t>, a, std::nullopt, b);
    case "amoadd.d"_op: return mode.atomic(as<int64_t>, a, Binary::add, b);
    case "amoxor.d"_op: return mode.atomic(as<int64_t>, a, Binary::bit_xor, b);
    case "amoand.d"_op: return mode.atomic(as<int64_t>, a, Binary::bit_and, b);
    case "amoor.d"_op: return mode.atomic(as<int64_t>, a, Binary::bit_or, b);
    case "amomin.d"_op: return mode.atomic(as<int64_t>, a, Binary::minimum, b);
    case "amomax.d"_op: return mode.atomic(as<int64_t>, a, Binary::maximum, b);
    case "amominu.d"_op: return mode.atomic(as<int64_t>, a, Binary::minimum_unsigned, b);
    case "amomaxu.d"_op: return mode.atomic(as<int64_t>, a, Binary::maximum_unsigned, b);

    // F
    case "flw"_op: return mode.load(as<float>, a + imm);
    case "fsw"_op: return mode.store(as<uint32_t>, a + imm, b);
    case "fmadd.s"_op: return mode.compute(as<float>, Float::multiply_add);
    case "fmsub.s"_op: return mode.compute(as<float>, Float::multiply_subtract);
    case "fnmsub.s"_op: return mode.compute(as<float>, Float::negated_multiply_subtract);
    case "fnmadd.s"_op: return mode.compute(as<float>, Float::negated_multiply_add);
    case "fadd.s"_op: return mode.compute(as<float>, Float::add);
    case "fsub.s"_op: return mode.compute(as<float>, Float::subtract);
    case "fmul.s"_op: return mode.compute(as<float>, Float::multiply);
    case "fdiv.s"_op: return mode.compute(as<float>, Float::divide);
    case "fsqrt.s"_op: return mode.compute(as<float>, Float::square_root);
    case "fsgnj.s"_op: return mode.compute(as<float>, Float::copy_sign);
    case "fsgnjn.s"_op: return mode.compute(as<float>, Float::copy_opposite_sign);
    case "fsgnjx.s"_op: return mode.compute(as<float>, Float::multiply_signs);
    case "fmin.s"_op: return mode.compute(as<float>, Float::minimum);
    case "fmax.s"_op: return mode.compute(as<float>, Float::maximum);
    case "feq.s"_op: return mode.compute(as<float>, Float::equal);
    case "flt.s"_op: return mode.compute(as<float>, Float::less);
    case "fle.s"_op: return mode.compute(as<float>, Float::less_or_equal);
    case "fclass.s"_op: return mode.compute(as<float>, Float::classify);
    case "fcvt.w.s"_op: return mode.compute(as<float>, Float::to_int32);
    case "fcvt.wu.s"_op: return mode.compute(as<float>, Float::to_uint32);
    case "fcvt.l.s"_op: return mode.compute(as<float>, Float::to_int64);
    case "fcvt.lu.s"_op: return mode.compute(as<float>, Float::to_uint64);
    case "fcvt.s.w"_op: return mode.compute(as<float>, Float::from_int32);
    case "fcvt.s.wu"_op: return mode.compute(as<float>, Float::from_uint32);
    case "fcvt.s.l"_op: return mode.compute(as<float>, Float::from_int64);
    case "fcvt.s.lu"_op: return mode.compute(as<float>, Float::from_uint64);
    case "fcvt.s.d"_op: return mode.compute(as<float>, Float::from_other_format);
    case "fmv.x.w"_op: return mode.write(signed_word(a));
    case "fmv.w.x"_op: return mode.write(a | constant(nan_box));

    // D
    case "fld"_op: return mode.load(as<double>, a + imm);
    case "fsd"_op: return mode.store(as<uint64_t>, a + imm, b);
    case "fmadd.d"_op: return mode.compute(as<double>, Float::multiply_add);
    case "fmsub.d"_op: return mode.compute(as<double>, Float::multiply_subtract);
    case "fnmsub.d"_op: return mode.compute(as<double>, Float::negated_multiply_subtract);
    case "fnmadd.d"_op: return mode.compute(as<double>, Float::negated_multiply_add);
    case "fadd.d"_op: return mode.compute(as<double>, Float::add);
    case "fsub.d"_op: return mode.compute(as<double>, Float::subtract);
    case "fmul.d"_op: return mode.compute(as<double>, Float::multiply);
    case "fdiv.d"_op: return mode.compute(as<double>, Float::divide);
    case "fsqrt.d"_op: return mode.compute(as<double>, Float::square_root);
    case "fsgnj.d"_op: return mode.compute(as<double>, Float::copy_sign);
    case "fsgnjn.d"_op: return mode.compute(as<double>, Float::copy_opposite_sign);
    case "fsgnjx.d"_op: return mode.compute(as<double>, Float::multiply_signs);
    case "fmin.d"_op: return mode.compute(as<double>, Float::minimum);
    case "fmax.d"_op: return mode.compute(as<double>, Float::maximum);
    case "feq.d"_op: return mode.compute(as<double>, Float::equal);
    case "flt.d"_op: return mode.compute(as<double>, Float::less);
    case "fle.d"_op: return mode.compute(as<double>, Float::less_or_equal);
    case "fclass.d"_op: return mode.compute(as<double>, Float::classify);
    case "fcvt.w.d"_op: return mode.compute(as<double>, Float::to_int32);
    case "fcvt.wu.d"_op: return mode.compute(as<double>, Float::to_uint32);
    case "fcvt.l.d"_op: return mode.compute(as<double>, Float::to_int64);
    case "fcvt.lu.d"_op: return mode.compute(as<double>, Float::to_uint64);
    case "fcvt.d.w"_op: return mode.compute(as<double>, Float::from_int32);
    case "fcvt.d.wu"_op: return mode.compute(as<double>, Float::from_uint32);
    case "fcvt.d.l"_op: return mode.compute(as<double>, Float::from_int64);
    case "fcvt.d.lu"_op: return mode.compute(as<double>, Float::from_uint64);
    case "fcvt.d.s"_op: return mode.compute(as<double>, Float::from_other_format);
    case "fmv.x.d"_op:
    case "fmv.d.x"_op: return mode.write(a);

    // Zba
    case "add.uw"_op: return mode.write(unsigned_word(a) + b);
    case "sh1add"_op: return mode.write(shift_left(a, constant(1)) + b);
    case "sh2add"_op: return mode.write(shift_left(a, constant(2)) + b);
    case "sh3add"_op: return mode.write(shift_left(a, constant(3)) + b);
    case "sh1add.uw"_op: return mode.write(shift_left(unsigned_word(a), constant(1)) + b);
    case "sh2add.uw"_op: return mode.write(shift_left(unsigned_word(a), constant(2)) + b);
    case "sh3add.uw"_op: return mode.write(shift_left(unsigned_word(a), constant(3)) + b);
    case "slli.uw"_op: return mode.write(shift_left(unsigned_word(a), imm));

    // Zbb
    case "andn"_op: return mode.write(inverse(b) & a);
    case "orn"_op: return mode.write(inverse(b) | a);
    case "xnor"_op: return mode.write(inverse(a ^ b));
    case "clz"_op: return mode.write(leading_zeros(a));
    case "ctz"_op: return mode.write(trailing_zeros(a));
    case "cpop"_op: return mode.write(population(a));
    case "sext.b"_op: return mode.write(signed_byte(a));
    case "sext.h"_op: return mode.write(signed_half(a));
    case "clzw"_op: return mode.write(leading_zeros(unsigned_word(a)) - constant(32));
    case "ctzw"_op: return mode.write(trailing_zeros(a | bit(constant(32))));
    case "cpopw"_op: return mode.write(population(unsigned_word(a)));
    case "zext.h"_op: return mode.write(a & constant(0xffff));
    case "min"_op: return mode.write(minimum(a, b));
    case "minu"_op: return mode.write(minimum_unsigned(a, b));
    case "max"_op: return mode.write(maximum(a, b));
    case "maxu"_op: return mode.write(maximum_unsigned(a, b));
    case "rol"_op: return mode.write(rotate_right(a, constant(0) - b));
    case "ror"_op: return mode.write(rotate_right(a, b));
    case "rori"_op: return mode.write(rotate_right(a, imm));
    case "rolw"_op: return mode.write(rotate_word(a, constant(0) - b));
    case "rorw"_op: return mode.write(rotate_word(a, b));
    case "roriw"_op: return mode.write(rotate_word(a, imm));
    case "orc.b"_op: return mode.write(nonzero_bytes(a));
    case "rev8"_op: return mode.write(reverse_bytes(a));

    // Zbs
    case "bclr"_op: return mode.write(inverse(bit(b)) & a);
    case "bclri"_op: return mode.write(a & inverse(bit(imm)));
    case "bext"_op: return mode.write(shift_right(a, b) & constant(1));
    case "bexti"_op: return mode.write(shift_right(a, imm) & constant(1));
    case "binv"_op: return mode.write(bit(b) ^ a);
    case "binvi"_op: return mode.write(a ^ bit(imm));
    case "bset"_op: return mode.write(bit(b) | a);
    case "bseti"_op: return mode.write(a | bit(imm));

    // Zicond
    case "czero.eqz"_op: return mode.write(all_if_nonzero(b) & a);
    case "czero.nez"_op: return mode.write(inverse(all_if_nonzero(b)) & a);

    // Zbc
    case "clmul"_op: return mode.write(carryless_multiply(a, b));
    case "clmulh"_op: return mode.write(carryless_multiply_high(a, b));
    case "clmulr"_op:
      return mode.write(shift_left(carryless_multiply_high(a, b), constant(1)) |
                        shift_right(carryless_multiply(a, b), constant(63)));

    // Zicbom and Zicboz. Caches are coherent, so only zeroing a block has an effect that the guest can see.
    case "cbo.inval"_op:
    case "cbo.clean"_op:
    case "cbo.flush"_op: return mode.check_block(a);
    case "cbo.zero"_op: return mode.zero_block(a);

    // Zimop and Zawrs. A wait for a reservation may end at any time, and ends at once.
    case "mop.r"_op:
    case "mop.rr"_op: return mode.write(constant(0));
    case "wrs.nto"_op:
    case "wrs.sto"_op: return;

    // Zfa
    case "fli.s"_op: return mode.write(constant(float_constant<float>(instruction)));
    case "fminm.s"_op: return mode.compute(as<float>, Float::minimum_or_nan);
    case "fmaxm.s"_op: return mode.compute(as<float>, Float::maximum_or_nan);
    case "fround.s"_op: return mode.compute(as<float>, Float::round);
    case "froundnx.s"_op: return mode.compute(as<float>, Float::round_with_inexact);
    case "fleq.s"_op: return mode.compute(as<float>, Float::less_or_equal_quietly);
    case "fltq.s"_op: return mode.compute(as<float>, Float::less_quietly);
    case "fli.d"_op: return mode.write(constant(float_constant<double>(instruction)));
    case "fminm.d"_op: return mode.compute(as<double>, Float::minimum_or_nan);
    case "fmaxm.d"_op: return mode.compute(as<double>, Float::maximum_or_nan);
    case "fround.d"_op: return mode.compute(as<double>, Float::round);
    case "froundnx.d"_op: return mode.compute(as<double>, Float::round_with_inexact);
    case "fleq.d"_op: return mode.compute(as<double>, Float::less_or_equal_quietly);
    case "fltq.d"_op: return mode.compute(as<double>, Float::less_quietly);
    case "fcvtmod.w.d"_op: return mode.compute(as<double>, Float::to_int32_modular);

    // Zfhmin and Zfh
    case "flh"_op: return mode.load(as<Half>, a + imm);
    case "fsh"_op: return mode.store(as<uint16_t>, a + imm, b);
    case "fmv.x.h"_op: return mode.write(signed_half(a));
    case "fmv.h.x"_op: return mode.write(a | constant(box_of<Half>));
    case "fcvt.s.h"_op: return mode.compute(as<float>, Float::from_half);
    case "fcvt.d.h"_op: return mode.compute(as<double>, Float::from_half);
    case "fcvt.h.s"_op: return mode.compute(as<Half>, Float::from_other_format);
    case "fcvt.h.d"_op: return mode.compute(as<Half>, Float::from_double);
    case half_opcode:
      if (const Float operation = half_encoding_of(instruction).operation; operation != Float::load_constant)
        return mode.compute(as<Half>, operation);
      return mode.write(constant(float_constant<Half>(instruction)));

    default: return mode.trap(Trap::illegal_instruction);
  }
}

}  // namespace tdsim::isa
