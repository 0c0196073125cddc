#include "jit/integer_lowering.hpp"

namespace tdsim::logical::jit {
namespace {

using asmjit::Operand;
using isa::Binary;
using isa::Unary;
using Inst = x86::Inst::Id;

bool needs_rax_and_rdx(Binary operation) { return operation >= Binary::multiply_high; }

/// Whether a tree can be computed in the destination's own host register. The chain of left operands accumulates in one
/// register, after any compound right operands have been computed. So it can, unless the destination itself is a right
/// operand on that chain, and would be read after it has been overwritten.
bool can_compute_in_place(const Node& node, isa::Register destination) {
  if (node.form == Node::Form::binary && (node.right->is_register(destination) || needs_rax_and_rdx(node.binary)))
    return false;
  return node.left == nullptr || can_compute_in_place(*node.left, destination);
}

class IntegerLowering {
 public:
  explicit IntegerLowering(Block& block) : block_(block), code_(block.code) {}

  void compute(const Node& node, const x86::Gp& into) {
    switch (node.form) {
      case Node::Form::constant: code_.mov(into, node.constant); break;
      case Node::Form::guest_register: block_.read_register(into, node.source); break;
      case Node::Form::unary: unary(node, into); break;
      case Node::Form::binary: binary(node, into); break;
    }
  }

  x86::Gp in_register(const Node& node, const x86::Gp& scratch) {
    if (const auto host = node.is_register() ? host_register(node.source) : std::nullopt) return *host;
    compute(node, scratch);
    return scratch;
  }

  /// Returns a register or memory operand that holds the value.
  Operand in_register_or_memory(const Node& node, const x86::Gp& scratch) {
    return node.is_register() && !host_float_register(node.source) ? block_.operand_of(node.source)
                                                                   : Operand(in_register(node, scratch));
  }

 private:
  static Operand narrowed(const Operand& operand, uint32_t bytes) {
    if (is_memory(operand)) return resized(operand.as<x86::Mem>(), bytes);
    const auto& whole = operand.as<x86::Gp>();
    if (bytes == 1) return whole.r8();
    return bytes == 2 ? Operand(whole.r16()) : Operand(whole.r32());
  }

  void move(const x86::Gp& into, const Operand& from) {
    if (from != into) code_.emit(Inst::kIdMov, into, from);
  }

  x86::Gp to_register(const Operand& operand) {
    if (is_register(operand)) return operand.as<x86::Gp>();
    move(x86::rcx, operand);
    return x86::rcx;
  }

  void unary(const Node& node, const x86::Gp& into) {
    const Operand from = in_register_or_memory(*node.left, into);
    switch (node.unary) {
      case Unary::signed_byte: code_.emit(Inst::kIdMovsx, into, narrowed(from, 1)); break;
      case Unary::signed_half: code_.emit(Inst::kIdMovsx, into, narrowed(from, 2)); break;
      case Unary::signed_word: code_.emit(Inst::kIdMovsxd, into, narrowed(from, 4)); break;
      case Unary::unsigned_word: code_.emit(Inst::kIdMov, into.r32(), narrowed(from, 4)); break;
      case Unary::leading_zeros: code_.emit(Inst::kIdLzcnt, into, from); break;
      case Unary::trailing_zeros: code_.emit(Inst::kIdTzcnt, into, from); break;
      case Unary::population: code_.emit(Inst::kIdPopcnt, into, from); break;
      case Unary::reverse_bytes:
        move(into, from);
        code_.bswap(into);
        break;
    }
  }

  /// Returns an operand for `right` that evaluating `left` will not clobber. A compound value goes in rcx if `left` has
  /// no binary operation that could need rcx, and otherwise in a spill slot.
  Operand prepare_right_operand(const Node& right, const Node& left) {
    if (right.is_constant()) return asmjit::Imm(right.constant);
    if (right.is_register()) return block_.operand_of(right.source);
    compute(right, x86::rax);
    const bool left_is_simple = left.left == nullptr || (left.right == nullptr && left.left->left == nullptr);
    const Operand operand = left_is_simple ? Operand(x86::rcx) : block_.frame.at(block_.frame.spills.at(++spills_));
    code_.emit(Inst::kIdMov, operand, x86::rax);
    return operand;
  }

  void binary(const Node& node, const x86::Gp& into) {
    Operand right = prepare_right_operand(*node.right, *node.left);
    const x86::Gp left = in_register(*node.left, into);
    if (is_immediate(right) && !fits_32_bits(node.right->constant)) right = to_register(right);

    switch (node.binary) {
      case Binary::add: return add(into, left, right);
      case Binary::subtract: return in_place(Inst::kIdSub, into, left, right);
      case Binary::bit_and: return in_place(Inst::kIdAnd, into, left, right);
      case Binary::bit_or: return in_place(Inst::kIdOr, into, left, right);
      case Binary::bit_xor: return in_place(Inst::kIdXor, into, left, right);
      case Binary::multiply: return in_place(Inst::kIdImul, into, left, right);
      case Binary::carryless_multiply: return carryless(0, into, left, right);
      case Binary::carryless_multiply_high: return carryless(1, into, left, right);
      case Binary::shift_left: return shift(Inst::kIdShl, Inst::kIdShlx, into, left, right);
      case Binary::shift_right: return shift(Inst::kIdShr, Inst::kIdShrx, into, left, right);
      case Binary::shift_right_signed: return shift(Inst::kIdSar, Inst::kIdSarx, into, left, right);
      case Binary::rotate_right: move(x86::rcx, right); return in_place(Inst::kIdRor, into, left, x86::cl);
      case Binary::less: return set_if(x86::CondCode::kL, into, left, right);
      case Binary::less_unsigned: return set_if(x86::CondCode::kB, into, left, right);
      case Binary::minimum: return replace_if(x86::CondCode::kG, into, left, right);
      case Binary::minimum_unsigned: return replace_if(x86::CondCode::kA, into, left, right);
      case Binary::maximum: return replace_if(x86::CondCode::kL, into, left, right);
      case Binary::maximum_unsigned: return replace_if(x86::CondCode::kB, into, left, right);
      case Binary::multiply_high: return wide_operation(Inst::kIdImul, x86::rdx, left, right);
      case Binary::multiply_high_unsigned: return wide_operation(Inst::kIdMul, x86::rdx, left, right);
      case Binary::divide: return wide_operation(Inst::kIdIdiv, x86::rax, left, right);
      case Binary::divide_unsigned: return wide_operation(Inst::kIdDiv, x86::rax, left, right);
      case Binary::remainder: return wide_operation(Inst::kIdIdiv, x86::rdx, left, right);
      case Binary::remainder_unsigned: return wide_operation(Inst::kIdDiv, x86::rdx, left, right);
    }
  }

  void in_place(Inst operation, const x86::Gp& into, const x86::Gp& left, const Operand& right) {
    move(into, left);
    code_.emit(operation, into, right);
  }

  void add(const x86::Gp& into, const x86::Gp& left, const Operand& right) {
    if (left == into || is_memory(right)) return in_place(Inst::kIdAdd, into, left, right);
    code_.lea(into, is_immediate(right) ? x86::ptr(left, static_cast<int32_t>(right.as<asmjit::Imm>().value()))
                                        : x86::ptr(left, right.as<x86::Gp>()));
  }

  void shift(Inst by_constant, Inst by_register, const x86::Gp& into, const x86::Gp& left, const Operand& right) {
    if (is_immediate(right))
      return in_place(by_constant, into, left, asmjit::Imm(right.as<asmjit::Imm>().value() & 63));
    code_.emit(by_register, into, left, to_register(right));
  }

  void set_if(x86::CondCode condition, const x86::Gp& into, const x86::Gp& left, const Operand& right) {
    code_.emit(Inst::kIdCmp, left, right);
    code_.set(condition, x86::al);
    code_.movzx(into.r32(), x86::al);
  }

  void replace_if(x86::CondCode condition, const x86::Gp& into, const x86::Gp& left, const Operand& right) {
    const x86::Gp other = to_register(right);
    in_place(Inst::kIdCmp, into, left, other);
    code_.cmov(condition, into, other);
  }

  void carryless(unsigned half, const x86::Gp& into, const x86::Gp& left, const Operand& right) {
    code_.vmovq(x86::xmm0, left);
    code_.vmovq(x86::xmm1, to_register(right));
    code_.vpclmulqdq(x86::xmm0, x86::xmm0, x86::xmm1, 0);
    code_.vpextrq(into, x86::xmm0, half);
  }

  /// Emits a multiply or divide on rdx:rax, and leaves `result` in rax. rdx holds a guest register, so it is saved.
  void wide_operation(Inst operation, const x86::Gp& result, const x86::Gp& left, const Operand& right) {
    move(x86::rcx, right);
    move(x86::rax, left);
    if (operation == Inst::kIdDiv || operation == Inst::kIdIdiv) {
      // The host traps on a divisor of 0, and may on -1. Adding 1 lets one unsigned comparison catch both.
      code_.inc(x86::rcx);
      code_.cmp(x86::rcx, 1);
      block_.exit_to_interpreter_if(x86::CondCode::kBE);
      code_.dec(x86::rcx);
    }
    const x86::Mem saved = block_.frame.at(block_.frame.spills[0]);
    code_.mov(saved, x86::rdx);
    if (operation == Inst::kIdDiv) code_.xor_(x86::edx, x86::edx);
    if (operation == Inst::kIdIdiv) code_.cqo(x86::rdx, x86::rax);
    code_.emit(operation, x86::rdx, x86::rax, x86::rcx);
    move(x86::rax, result);
    code_.mov(x86::rdx, saved);
  }

  Block& block_;
  x86::Assembler& code_;
  size_t spills_ = 0;
};

}  // namespace

void assign(Block& block, isa::Register guest, const Node& value) {
  if (guest == isa::sink) return;
  if (value.is_constant()) return block.set_register(guest, value.constant);
  const std::optional<x86::Gp> host = host_register(guest);
  const bool in_place = host && can_compute_in_place(value, guest);
  block.set_register(guest, IntegerLowering(block).in_register(value, in_place ? *host : x86::rax));
}

x86::Gp evaluate(Block& block, const Node& value, const x86::Gp& scratch) {
  return IntegerLowering(block).in_register(value, scratch);
}

x86::CondCode compare(Block& block, isa::Condition condition, const Node& a, const Node& b) {
  const Operand right = b.is_constant() ? Operand(asmjit::Imm(0)) : block.operand_of(b.source);
  IntegerLowering lowering(block);
  const Operand left =
      is_memory(right) ? lowering.in_register(a, x86::rax) : lowering.in_register_or_memory(a, x86::rax);
  block.code.emit(Inst::kIdCmp, left, right);
  switch (condition) {
    case isa::Condition::equal: return x86::CondCode::kE;
    case isa::Condition::not_equal: return x86::CondCode::kNE;
    case isa::Condition::less: return x86::CondCode::kL;
    case isa::Condition::not_less: return x86::CondCode::kGE;
    case isa::Condition::less_unsigned: return x86::CondCode::kB;
    default: return x86::CondCode::kAE;
  }
}

}  // namespace tdsim::logical::jit
