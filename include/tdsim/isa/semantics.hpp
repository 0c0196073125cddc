// What each instruction does, said once for every gear.
//
// A gear supplies the verbs. The interpreter and the detailed core act on numbers (executor.hpp); the JIT's values are
// expressions, and its verbs emit code. Every case ends in one verb, which delivers any result to rd.
#pragma once

#include <optional>
#include <type_traits>

#include "tdsim/isa/encodings.hpp"
#include "tdsim/isa/hart.hpp"
#include "tdsim/isa/operators.hpp"

namespace tdsim::isa {

/// Names the type of a memory access or a floating-point operation.
template <class T>
using As = std::type_identity<T>;
template <class T>
inline constexpr As<T> as;

enum class CsrChange : uint8_t { replace, set, clear };

template <class Gear>
[[gnu::always_inline]] inline void perform(const Instruction& instruction, Gear& gear) {
  using Float = FloatOperation;
  const auto constant = [&](uint64_t value) { return gear.constant(value); };
  const auto a = gear.read(instruction.rs1);
  const auto b = gear.read(instruction.rs2);
  const auto imm = constant(static_cast<uint64_t>(int64_t{instruction.immediate}));

  // Each captures the gear alone. Captures of captures would keep all of this in memory, for every instruction.
  const auto pc = [&] { return gear.constant(gear.pc().value()); };
  const auto inverse = [&](auto value) { return value ^ gear.constant(~uint64_t{0}); };
  const auto word_amount = [&](auto amount) { return amount & gear.constant(31); };
  const auto bit = [&](auto index) { return shift_left(gear.constant(1), index); };
  const auto all_if_nonzero = [&](auto value) { return gear.constant(0) - less_unsigned(gear.constant(0), value); };
  const auto rotate_word = [&](auto value, auto amount) {
    return signed_word(rotate_right(unsigned_word(value) | shift_left(value, gear.constant(32)), amount));
  };
  const auto nonzero_bytes = [&](auto value) {
    const auto low_sevens = gear.constant(0x7f7f7f7f7f7f7f7f);
    const auto top_bits = (((value & low_sevens) + low_sevens) | value) & gear.constant(0x8080808080808080);
    return shift_right(top_bits, gear.constant(7)) * gear.constant(0xff);
  };

  switch (instruction.opcode) {
    // RV64I
    case "lui"_op: return gear.write(imm);
    case "auipc"_op: return gear.write(pc() + imm);
    case "jal"_op: return gear.jump(pc() + imm);
    case "jalr"_op: return gear.jump((a + imm) & inverse(constant(1)));
    case "beq"_op: return gear.branch(Condition::equal, a, b, pc() + imm);
    case "bne"_op: return gear.branch(Condition::not_equal, a, b, pc() + imm);
    case "blt"_op: return gear.branch(Condition::less, a, b, pc() + imm);
    case "bge"_op: return gear.branch(Condition::not_less, a, b, pc() + imm);
    case "bltu"_op: return gear.branch(Condition::less_unsigned, a, b, pc() + imm);
    case "bgeu"_op: return gear.branch(Condition::not_less_unsigned, a, b, pc() + imm);
    case "lb"_op: return gear.load(as<int8_t>, a + imm);
    case "lh"_op: return gear.load(as<int16_t>, a + imm);
    case "lw"_op: return gear.load(as<int32_t>, a + imm);
    case "ld"_op: return gear.load(as<uint64_t>, a + imm);
    case "lbu"_op: return gear.load(as<uint8_t>, a + imm);
    case "lhu"_op: return gear.load(as<uint16_t>, a + imm);
    case "lwu"_op: return gear.load(as<uint32_t>, a + imm);
    case "sb"_op: return gear.store(as<uint8_t>, a + imm, b);
    case "sh"_op: return gear.store(as<uint16_t>, a + imm, b);
    case "sw"_op: return gear.store(as<uint32_t>, a + imm, b);
    case "sd"_op: return gear.store(as<uint64_t>, a + imm, b);
    case "addi"_op: return gear.write(a + imm);
    case "slti"_op: return gear.write(less(a, imm));
    case "sltiu"_op: return gear.write(less_unsigned(a, imm));
    case "xori"_op: return gear.write(a ^ imm);
    case "ori"_op: return gear.write(a | imm);
    case "andi"_op: return gear.write(a & imm);
    case "slli"_op: return gear.write(shift_left(a, imm));
    case "srli"_op: return gear.write(shift_right(a, imm));
    case "srai"_op: return gear.write(shift_right_signed(a, imm));
    case "add"_op: return gear.write(a + b);
    case "sll"_op: return gear.write(shift_left(a, b));
    case "slt"_op: return gear.write(less(a, b));
    case "sltu"_op: return gear.write(less_unsigned(a, b));
    case "xor"_op: return gear.write(a ^ b);
    case "srl"_op: return gear.write(shift_right(a, b));
    case "or"_op: return gear.write(a | b);
    case "and"_op: return gear.write(a & b);
    case "sub"_op: return gear.write(a - b);
    case "sra"_op: return gear.write(shift_right_signed(a, b));
    case "addiw"_op: return gear.write(signed_word(a + imm));
    case "slliw"_op: return gear.write(signed_word(shift_left(a, imm)));
    case "srliw"_op: return gear.write(signed_word(shift_right(unsigned_word(a), imm)));
    case "sraiw"_op: return gear.write(shift_right_signed(signed_word(a), imm));
    case "addw"_op: return gear.write(signed_word(a + b));
    case "subw"_op: return gear.write(signed_word(a - b));
    case "sllw"_op: return gear.write(signed_word(shift_left(a, word_amount(b))));
    case "srlw"_op: return gear.write(signed_word(shift_right(unsigned_word(a), word_amount(b))));
    case "sraw"_op: return gear.write(shift_right_signed(signed_word(a), word_amount(b)));
    case "ecall"_op: return gear.trap(Trap::system_call);
    case "ebreak"_op: return gear.trap(Trap::breakpoint);

    // One hart sees its own stores in order, and a store to code takes effect at once.
    case "fence"_op:
    case "fence.i"_op: return;

    // Zicsr
    case "csrrw"_op:
    case "csrrwi"_op: return gear.access_csr(CsrChange::replace);
    case "csrrs"_op:
    case "csrrsi"_op: return gear.access_csr(CsrChange::set);
    case "csrrc"_op:
    case "csrrci"_op: return gear.access_csr(CsrChange::clear);

    // M
    case "mul"_op: return gear.write(a * b);
    case "mulh"_op: return gear.write(multiply_high(a, b));
    case "mulhsu"_op: return gear.write(multiply_high_unsigned(a, b) - (shift_right_signed(a, constant(63)) & b));
    case "mulhu"_op: return gear.write(multiply_high_unsigned(a, b));
    case "div"_op: return gear.write(divide(a, b));
    case "divu"_op: return gear.write(divide_unsigned(a, b));
    case "rem"_op: return gear.write(remainder(a, b));
    case "remu"_op: return gear.write(remainder_unsigned(a, b));
    case "mulw"_op: return gear.write(signed_word(a * b));
    case "divw"_op: return gear.write(signed_word(divide(signed_word(a), signed_word(b))));
    case "divuw"_op: return gear.write(signed_word(divide_unsigned(unsigned_word(a), unsigned_word(b))));
    case "remw"_op: return gear.write(remainder(signed_word(a), signed_word(b)));
    case "remuw"_op: return gear.write(signed_word(remainder_unsigned(unsigned_word(a), unsigned_word(b))));

    // A
    case "lr.w"_op: return gear.load_reserved(as<int32_t>, a);
    case "sc.w"_op: return gear.store_conditional(as<int32_t>, a, b);
    case "amoswap.w"_op: return gear.atomic(as<int32_t>, a, std::nullopt, b);
    case "amoadd.w"_op: return gear.atomic(as<int32_t>, a, Binary::add, signed_word(b));
    case "amoxor.w"_op: return gear.atomic(as<int32_t>, a, Binary::bit_xor, signed_word(b));
    case "amoand.w"_op: return gear.atomic(as<int32_t>, a, Binary::bit_and, signed_word(b));
    case "amoor.w"_op: return gear.atomic(as<int32_t>, a, Binary::bit_or, signed_word(b));
    case "amomin.w"_op: return gear.atomic(as<int32_t>, a, Binary::minimum, signed_word(b));
    case "amomax.w"_op: return gear.atomic(as<int32_t>, a, Binary::maximum, signed_word(b));
    case "amominu.w"_op: return gear.atomic(as<int32_t>, a, Binary::minimum_unsigned, signed_word(b));
    case "amomaxu.w"_op: return gear.atomic(as<int32_t>, a, Binary::maximum_unsigned, signed_word(b));
    case "lr.d"_op: return gear.load_reserved(as<int64_t>, a);
    case "sc.d"_op: return gear.store_conditional(as<int64_t>, a, b);
    case "amoswap.d"_op: return gear.atomic(as<int64_t>, a, std::nullopt, b);
    case "amoadd.d"_op: return gear.atomic(as<int64_t>, a, Binary::add, b);
    case "amoxor.d"_op: return gear.atomic(as<int64_t>, a, Binary::bit_xor, b);
    case "amoand.d"_op: return gear.atomic(as<int64_t>, a, Binary::bit_and, b);
    case "amoor.d"_op: return gear.atomic(as<int64_t>, a, Binary::bit_or, b);
    case "amomin.d"_op: return gear.atomic(as<int64_t>, a, Binary::minimum, b);
    case "amomax.d"_op: return gear.atomic(as<int64_t>, a, Binary::maximum, b);
    case "amominu.d"_op: return gear.atomic(as<int64_t>, a, Binary::minimum_unsigned, b);
    case "amomaxu.d"_op: return gear.atomic(as<int64_t>, a, Binary::maximum_unsigned, b);

    // F
    case "flw"_op: return gear.load(as<float>, a + imm);
    case "fsw"_op: return gear.store(as<uint32_t>, a + imm, b);
    case "fmadd.s"_op: return gear.compute(as<float>, Float::multiply_add);
    case "fmsub.s"_op: return gear.compute(as<float>, Float::multiply_subtract);
    case "fnmsub.s"_op: return gear.compute(as<float>, Float::negated_multiply_subtract);
    case "fnmadd.s"_op: return gear.compute(as<float>, Float::negated_multiply_add);
    case "fadd.s"_op: return gear.compute(as<float>, Float::add);
    case "fsub.s"_op: return gear.compute(as<float>, Float::subtract);
    case "fmul.s"_op: return gear.compute(as<float>, Float::multiply);
    case "fdiv.s"_op: return gear.compute(as<float>, Float::divide);
    case "fsqrt.s"_op: return gear.compute(as<float>, Float::square_root);
    case "fsgnj.s"_op: return gear.compute(as<float>, Float::copy_sign);
    case "fsgnjn.s"_op: return gear.compute(as<float>, Float::copy_opposite_sign);
    case "fsgnjx.s"_op: return gear.compute(as<float>, Float::multiply_signs);
    case "fmin.s"_op: return gear.compute(as<float>, Float::minimum);
    case "fmax.s"_op: return gear.compute(as<float>, Float::maximum);
    case "feq.s"_op: return gear.compute(as<float>, Float::equal);
    case "flt.s"_op: return gear.compute(as<float>, Float::less);
    case "fle.s"_op: return gear.compute(as<float>, Float::less_or_equal);
    case "fclass.s"_op: return gear.compute(as<float>, Float::classify);
    case "fcvt.w.s"_op: return gear.compute(as<float>, Float::to_int32);
    case "fcvt.wu.s"_op: return gear.compute(as<float>, Float::to_uint32);
    case "fcvt.l.s"_op: return gear.compute(as<float>, Float::to_int64);
    case "fcvt.lu.s"_op: return gear.compute(as<float>, Float::to_uint64);
    case "fcvt.s.w"_op: return gear.compute(as<float>, Float::from_int32);
    case "fcvt.s.wu"_op: return gear.compute(as<float>, Float::from_uint32);
    case "fcvt.s.l"_op: return gear.compute(as<float>, Float::from_int64);
    case "fcvt.s.lu"_op: return gear.compute(as<float>, Float::from_uint64);
    case "fcvt.s.d"_op: return gear.compute(as<float>, Float::from_other_format);
    case "fmv.x.w"_op: return gear.write(signed_word(a));
    case "fmv.w.x"_op: return gear.write(a | constant(nan_box));

    // D
    case "fld"_op: return gear.load(as<double>, a + imm);
    case "fsd"_op: return gear.store(as<uint64_t>, a + imm, b);
    case "fmadd.d"_op: return gear.compute(as<double>, Float::multiply_add);
    case "fmsub.d"_op: return gear.compute(as<double>, Float::multiply_subtract);
    case "fnmsub.d"_op: return gear.compute(as<double>, Float::negated_multiply_subtract);
    case "fnmadd.d"_op: return gear.compute(as<double>, Float::negated_multiply_add);
    case "fadd.d"_op: return gear.compute(as<double>, Float::add);
    case "fsub.d"_op: return gear.compute(as<double>, Float::subtract);
    case "fmul.d"_op: return gear.compute(as<double>, Float::multiply);
    case "fdiv.d"_op: return gear.compute(as<double>, Float::divide);
    case "fsqrt.d"_op: return gear.compute(as<double>, Float::square_root);
    case "fsgnj.d"_op: return gear.compute(as<double>, Float::copy_sign);
    case "fsgnjn.d"_op: return gear.compute(as<double>, Float::copy_opposite_sign);
    case "fsgnjx.d"_op: return gear.compute(as<double>, Float::multiply_signs);
    case "fmin.d"_op: return gear.compute(as<double>, Float::minimum);
    case "fmax.d"_op: return gear.compute(as<double>, Float::maximum);
    case "feq.d"_op: return gear.compute(as<double>, Float::equal);
    case "flt.d"_op: return gear.compute(as<double>, Float::less);
    case "fle.d"_op: return gear.compute(as<double>, Float::less_or_equal);
    case "fclass.d"_op: return gear.compute(as<double>, Float::classify);
    case "fcvt.w.d"_op: return gear.compute(as<double>, Float::to_int32);
    case "fcvt.wu.d"_op: return gear.compute(as<double>, Float::to_uint32);
    case "fcvt.l.d"_op: return gear.compute(as<double>, Float::to_int64);
    case "fcvt.lu.d"_op: return gear.compute(as<double>, Float::to_uint64);
    case "fcvt.d.w"_op: return gear.compute(as<double>, Float::from_int32);
    case "fcvt.d.wu"_op: return gear.compute(as<double>, Float::from_uint32);
    case "fcvt.d.l"_op: return gear.compute(as<double>, Float::from_int64);
    case "fcvt.d.lu"_op: return gear.compute(as<double>, Float::from_uint64);
    case "fcvt.d.s"_op: return gear.compute(as<double>, Float::from_other_format);
    case "fmv.x.d"_op:
    case "fmv.d.x"_op: return gear.write(a);

    // Zba
    case "add.uw"_op: return gear.write(unsigned_word(a) + b);
    case "sh1add"_op: return gear.write(shift_left(a, constant(1)) + b);
    case "sh2add"_op: return gear.write(shift_left(a, constant(2)) + b);
    case "sh3add"_op: return gear.write(shift_left(a, constant(3)) + b);
    case "sh1add.uw"_op: return gear.write(shift_left(unsigned_word(a), constant(1)) + b);
    case "sh2add.uw"_op: return gear.write(shift_left(unsigned_word(a), constant(2)) + b);
    case "sh3add.uw"_op: return gear.write(shift_left(unsigned_word(a), constant(3)) + b);
    case "slli.uw"_op: return gear.write(shift_left(unsigned_word(a), imm));

    // Zbb
    case "andn"_op: return gear.write(inverse(b) & a);
    case "orn"_op: return gear.write(inverse(b) | a);
    case "xnor"_op: return gear.write(inverse(a ^ b));
    case "clz"_op: return gear.write(leading_zeros(a));
    case "ctz"_op: return gear.write(trailing_zeros(a));
    case "cpop"_op: return gear.write(population(a));
    case "sext.b"_op: return gear.write(signed_byte(a));
    case "sext.h"_op: return gear.write(signed_half(a));
    case "clzw"_op: return gear.write(leading_zeros(unsigned_word(a)) - constant(32));
    case "ctzw"_op: return gear.write(trailing_zeros(a | bit(constant(32))));
    case "cpopw"_op: return gear.write(population(unsigned_word(a)));
    case "zext.h"_op: return gear.write(a & constant(0xffff));
    case "min"_op: return gear.write(minimum(a, b));
    case "minu"_op: return gear.write(minimum_unsigned(a, b));
    case "max"_op: return gear.write(maximum(a, b));
    case "maxu"_op: return gear.write(maximum_unsigned(a, b));
    case "rol"_op: return gear.write(rotate_right(a, constant(0) - b));
    case "ror"_op: return gear.write(rotate_right(a, b));
    case "rori"_op: return gear.write(rotate_right(a, imm));
    case "rolw"_op: return gear.write(rotate_word(a, constant(0) - b));
    case "rorw"_op: return gear.write(rotate_word(a, b));
    case "roriw"_op: return gear.write(rotate_word(a, imm));
    case "orc.b"_op: return gear.write(nonzero_bytes(a));
    case "rev8"_op: return gear.write(reverse_bytes(a));

    // Zbs
    case "bclr"_op: return gear.write(inverse(bit(b)) & a);
    case "bclri"_op: return gear.write(a & inverse(bit(imm)));
    case "bext"_op: return gear.write(shift_right(a, b) & constant(1));
    case "bexti"_op: return gear.write(shift_right(a, imm) & constant(1));
    case "binv"_op: return gear.write(bit(b) ^ a);
    case "binvi"_op: return gear.write(a ^ bit(imm));
    case "bset"_op: return gear.write(bit(b) | a);
    case "bseti"_op: return gear.write(a | bit(imm));

    // Zicond
    case "czero.eqz"_op: return gear.write(all_if_nonzero(b) & a);
    case "czero.nez"_op: return gear.write(inverse(all_if_nonzero(b)) & a);

    default: return gear.trap(Trap::illegal_instruction);
  }
}

}  // namespace tdsim::isa
