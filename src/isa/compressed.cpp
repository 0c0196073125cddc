#include "compressed.hpp"

#include <array>
#include <initializer_list>

#include "tdsim/isa/encodings.hpp"
#include "tdsim/support/bits.hpp"

namespace tdsim::isa {
namespace {

/// The fields of a compressed instruction.
class Fields {
 public:
  explicit Fields(uint16_t half) : half_(half) {}

  uint32_t at(unsigned high, unsigned low) const { return bits(half_, high, low); }

  Register high_register() const { return static_cast<Register>(at(11, 7)); }
  Register low_register() const { return static_cast<Register>(at(6, 2)); }
  /// Three-bit fields name x8 to x15.
  Register short_high_register() const { return static_cast<Register>(8 + at(9, 7)); }
  Register short_low_register() const { return static_cast<Register>(8 + at(4, 2)); }

  /// Gathers a scrambled immediate. `positions` gives, as in the manual's figures, the bit of the immediate that each
  /// of the instruction's bits 12 to 2 holds, or `no`.
  int32_t gather(std::initializer_list<int> positions) const {
    int32_t value = 0;
    unsigned source = 12;
    for (const int position : positions) {
      if (position != no) value |= static_cast<int32_t>(at(source, source) << position);
      --source;
    }
    return value;
  }

  /// Like `gather`, but sign-extends. The instruction's bit 12 always holds the sign.
  int32_t gather_signed(std::initializer_list<int> positions) const {
    return static_cast<int32_t>(
        sign_extend(static_cast<uint64_t>(gather(positions)), static_cast<unsigned>(*positions.begin()) + 1));
  }

  int32_t small_immediate() const { return gather_signed({5, no, no, no, no, no, 4, 3, 2, 1, 0}); }
  int32_t shift_amount() const { return small_immediate() & 63; }

  static constexpr int no = -1;

 private:
  uint16_t half_;
};

constexpr int no = Fields::no;

Instruction make(Opcode opcode, Register rd, Register rs1, Register rs2, int32_t immediate) {
  return {.opcode = opcode, .rd = rd, .rs1 = rs1, .rs2 = rs2, .immediate = immediate};
}

/// Returns the illegal instruction if `field` is zero, since those encodings are reserved.
Instruction unless_zero(int32_t field, const Instruction& instruction) {
  return field == 0 ? Instruction{} : instruction;
}

Register floating(Register number) { return static_cast<Register>(f0 + number); }

/// Zcb's loads and stores of bytes and halfwords.
Instruction narrow_access(Fields fields) {
  const Register data = fields.short_low_register();
  const Register base = fields.short_high_register();
  const int32_t byte_offset = fields.gather({no, no, no, no, no, no, 0, 1});
  const bool is_variant = fields.at(6, 6) != 0;
  switch (fields.at(12, 10)) {
    case 0: return make("lbu"_op, data, base, zero, byte_offset);
    case 1: return make(is_variant ? "lh"_op : "lhu"_op, data, base, zero, byte_offset & 2);
    case 2: return make("sb"_op, zero, base, data, byte_offset);
    case 3: return is_variant ? Instruction{} : make("sh"_op, zero, base, data, byte_offset);
    default: return {};
  }
}

/// Zcb's extensions and inversion of a register.
Instruction unary(Fields fields) {
  const Register rd = fields.short_high_register();
  switch (fields.at(4, 2)) {
    case 0: return make("andi"_op, rd, rd, zero, 0xff);
    case 1: return make("sext.b"_op, rd, rd, zero, 0);
    case 2: return make("zext.h"_op, rd, rd, zero, 0);
    case 3: return make("sext.h"_op, rd, rd, zero, 0);
    case 4: return make("add.uw"_op, rd, rd, zero, 0);
    case 5: return make("xori"_op, rd, rd, zero, -1);
    default: return {};
  }
}

/// Zcmop takes the encodings of c.lui that load 0 into an odd register below x16.
bool is_may_be_operation(uint16_t half) { return (half & 0xf8ff) == 0x6081; }

Instruction quadrant_0(Fields fields) {
  const Register data = fields.short_low_register();
  const Register base = fields.short_high_register();
  const int32_t word_offset = fields.gather({5, 4, 3, no, no, no, 2, 6});
  const int32_t double_offset = fields.gather({5, 4, 3, no, no, no, 7, 6});
  const int32_t stack_offset = fields.gather({5, 4, 9, 8, 7, 6, 2, 3});
  switch (fields.at(15, 13)) {
    case 0: return unless_zero(stack_offset, make("addi"_op, data, sp, zero, stack_offset));
    case 1: return make("fld"_op, floating(data), base, zero, double_offset);
    case 2: return make("lw"_op, data, base, zero, word_offset);
    case 3: return make("ld"_op, data, base, zero, double_offset);
    case 4: return narrow_access(fields);
    case 5: return make("fsd"_op, zero, base, floating(data), double_offset);
    case 6: return make("sw"_op, zero, base, data, word_offset);
    case 7: return make("sd"_op, zero, base, data, double_offset);
    default: return {};
  }
}

Instruction arithmetic(Fields fields) {
  static constexpr std::array opcodes{"sub"_op, "xor"_op, "or"_op, "and"_op, "subw"_op, "addw"_op, "mul"_op};
  const uint32_t row = fields.at(12, 12) << 2 | fields.at(6, 5);
  const Register rd = fields.short_high_register();
  switch (fields.at(11, 10)) {
    case 0: return make("srli"_op, rd, rd, zero, fields.shift_amount());
    case 1: return make("srai"_op, rd, rd, zero, fields.shift_amount());
    case 2: return make("andi"_op, rd, rd, zero, fields.small_immediate());
    default: return row < opcodes.size() ? make(opcodes[row], rd, rd, fields.short_low_register(), 0) : unary(fields);
  }
}

Instruction quadrant_1(Fields fields) {
  const Register rd = fields.high_register();
  const int32_t small = fields.small_immediate();
  const int32_t stack_change = fields.gather_signed({9, no, no, no, no, no, 4, 6, 8, 7, 5});
  const int32_t branch_offset = fields.gather_signed({8, 4, 3, no, no, no, 7, 6, 2, 1, 5});
  switch (fields.at(15, 13)) {
    case 0: return make("addi"_op, rd, rd, zero, small);
    case 1: return unless_zero(rd, make("addiw"_op, rd, rd, zero, small));
    case 2: return make("addi"_op, rd, zero, zero, small);
    case 3:
      return unless_zero(
          small, rd == sp ? make("addi"_op, sp, sp, zero, stack_change) : make("lui"_op, rd, zero, zero, small * 4096));
    case 4: return arithmetic(fields);
    case 5: return make("jal"_op, zero, zero, zero, fields.gather_signed({11, 4, 9, 8, 10, 6, 7, 3, 2, 1, 5}));
    case 6: return make("beq"_op, zero, fields.short_high_register(), zero, branch_offset);
    default: return make("bne"_op, zero, fields.short_high_register(), zero, branch_offset);
  }
}

Instruction jump_or_move(Fields fields) {
  const Register rd = fields.high_register();
  const Register rs2 = fields.low_register();
  const bool variant = fields.at(12, 12) != 0;
  if (rs2 != zero) return make("add"_op, rd, variant ? rd : zero, rs2, 0);
  if (rd != zero) return make("jalr"_op, variant ? ra : zero, rd, zero, 0);
  return variant ? make("ebreak"_op, zero, zero, zero, 0) : Instruction{};
}

Instruction quadrant_2(Fields fields) {
  const Register rd = fields.high_register();
  const Register rs2 = fields.low_register();
  const int32_t load_offset = fields.gather({5, no, no, no, no, no, 4, 3, 8, 7, 6});
  const int32_t store_offset = fields.gather({5, 4, 3, 8, 7, 6});
  switch (fields.at(15, 13)) {
    case 0: return make("slli"_op, rd, rd, zero, fields.shift_amount());
    case 1: return make("fld"_op, floating(rd), sp, zero, load_offset);
    case 2: return unless_zero(rd, make("lw"_op, rd, sp, zero, fields.gather({5, no, no, no, no, no, 4, 3, 2, 7, 6})));
    case 3: return unless_zero(rd, make("ld"_op, rd, sp, zero, load_offset));
    case 4: return jump_or_move(fields);
    case 5: return make("fsd"_op, zero, sp, floating(rs2), store_offset);
    case 6: return make("sw"_op, zero, sp, rs2, fields.gather({5, 4, 3, 2, 7, 6}));
    default: return make("sd"_op, zero, sp, rs2, store_offset);
  }
}

}  // namespace

Instruction expand_compressed(uint16_t half) {
  const Fields fields(half);
  if (is_may_be_operation(half)) return make("addi"_op, zero, zero, zero, 0);
  switch (fields.at(1, 0)) {
    case 0: return quadrant_0(fields);
    case 1: return quadrant_1(fields);
    default: return quadrant_2(fields);
  }
}

ExtensionSet extension_of_compressed(uint16_t half) {
  if (is_may_be_operation(half)) return "zcmop"_ext;
  return (half & 0xe003) == 0x8000 || (half & 0xfc43) == 0x9c41 ? "zcb"_ext : ExtensionSet();
}

}  // namespace tdsim::isa
