#include "jit/float_lowering.hpp"

#include <array>
#include <cmath>

namespace tdsim::logical::jit {
namespace {

using asmjit::Operand;
using isa::FloatOperation;
using isa::Rounding;
using Inst = x86::Inst::Id;

/// The host's number for a rounding mode.
uint32_t rounding_control(Rounding rounding) {
  return std::array<uint32_t, 4>{0, 3, 1, 2}.at(static_cast<size_t>(rounding));
}

/// Results are computed in xmm0. A single's upper half, its box, is carried along from an operand.
class FloatLowering {
 public:
  FloatLowering(Block& block, bool single)
      : block_(block), code_(block.code), instruction_(block.instruction), single_(single) {}

  bool lower(FloatOperation operation) {
    if (!is_native(operation)) return false;
    const bool reads_singles = operation == FloatOperation::from_other_format ? !single_ : single_;
    for (const isa::Register source : {instruction_.rs1, instruction_.rs2, instruction_.rs3}) {
      if (reads_singles && source >= isa::f0) require_box(source);
    }
    emit(operation);
    return true;
  }

  void deliver(const Xmm& result) {
    const isa::Register rd = instruction_.rd;
    if (const auto host = host_float_register(rd)) {
      if (*host != result) code_.vmovaps(*host, result);
    } else {
      code_.vmovq(block_.home(rd), result);
    }
    block_.knows.boxed.set(rd, single_);
  }

 private:
  Rounding rounding() const { return static_cast<Rounding>(instruction_.funct3); }
  Inst either(Inst for_single, Inst for_double) const { return single_ ? for_single : for_double; }

  bool is_native(FloatOperation operation) const {
    using enum FloatOperation;
    if (!isa::rounds(operation) || rounding() == Rounding::dynamic) return operation != classify;
    const bool is_exact =
        !single_ && (operation == from_int32 || operation == from_uint32 || operation == from_other_format);
    return (is_exact || (operation >= to_int32 && operation <= to_uint64)) && host_has(rounding());
  }

  void emit(FloatOperation operation) {
    switch (operation) {
      using enum FloatOperation;
      case add: return arithmetic(either(Inst::kIdVaddss, Inst::kIdVaddsd), instruction_.rs2);
      case subtract: return arithmetic(either(Inst::kIdVsubss, Inst::kIdVsubsd), instruction_.rs2);
      case multiply: return arithmetic(either(Inst::kIdVmulss, Inst::kIdVmulsd), instruction_.rs2);
      case divide: return arithmetic(either(Inst::kIdVdivss, Inst::kIdVdivsd), instruction_.rs2);
      case square_root: return arithmetic(either(Inst::kIdVsqrtss, Inst::kIdVsqrtsd), instruction_.rs1);
      case multiply_add: return fused(either(Inst::kIdVfmadd231ss, Inst::kIdVfmadd231sd));
      case multiply_subtract: return fused(either(Inst::kIdVfmsub231ss, Inst::kIdVfmsub231sd));
      case negated_multiply_subtract: return fused(either(Inst::kIdVfnmadd231ss, Inst::kIdVfnmadd231sd));
      case negated_multiply_add: return fused(either(Inst::kIdVfnmsub231ss, Inst::kIdVfnmsub231sd));
      case to_int32: return to_integer(31, true);
      case to_uint32: return to_integer(32, false);
      case to_int64: return to_integer(63, true);
      case to_uint64: return to_integer(63, false);
      case from_int32:
      case from_uint32:
      case from_int64:
      case from_uint64: return from_integer(operation);
      case from_other_format: return change_format();
      case minimum: return extreme(either(Inst::kIdVminss, Inst::kIdVminsd), Inst::kIdVorps);
      case maximum: return extreme(either(Inst::kIdVmaxss, Inst::kIdVmaxsd), Inst::kIdVandps);
      case equal: return compare(x86::VCmpImm::kEQ_OQ);
      case less: return compare(x86::VCmpImm::kLT_OS);
      case less_or_equal: return compare(x86::VCmpImm::kLE_OS);
      default: return inject_sign(operation);
    }
  }

  Operand place_of(isa::Register source) const {
    if (const auto host = host_float_register(source)) return *host;
    return resized(block_.home(source), 0);
  }

  Xmm in_register(isa::Register source, const Xmm& scratch) {
    if (const auto host = host_float_register(source)) return *host;
    code_.vmovq(scratch, block_.home(source));
    return scratch;
  }

  void require_box(isa::Register source) {
    if (block_.knows.boxed[source]) return;
    block_.fetch_register(x86::rax, source);
    code_.sar(x86::rax, 32);
    code_.inc(x86::eax);
    block_.leave_to_interpreter_if(x86::CondCode::kNZ);
    block_.knows.boxed.set(source);
  }

  void require_ordered(const Xmm& a, const Xmm& b) {
    code_.emit(either(Inst::kIdVucomiss, Inst::kIdVucomisd), a, b);
    block_.leave_to_interpreter_if(x86::CondCode::kP);
  }

  void deliver_unless_nan() {
    require_ordered(x86::xmm0, x86::xmm0);
    deliver(x86::xmm0);
  }

  void arithmetic(Inst operation, isa::Register second) {
    code_.emit(operation, x86::xmm0, in_register(instruction_.rs1, x86::xmm0), place_of(second));
    deliver_unless_nan();
  }

  void fused(Inst operation) {
    if (const Xmm addend = in_register(instruction_.rs3, x86::xmm0); addend != x86::xmm0)
      code_.vmovaps(x86::xmm0, addend);
    code_.emit(operation, x86::xmm0, in_register(instruction_.rs1, x86::xmm1), place_of(instruction_.rs2));
    deliver_unless_nan();
  }

  /// Takes only numbers safely below 2^bits, so that the host never finds one out of range.
  void to_integer(int bits, bool is_signed) {
    const double bound = std::ldexp(1 - 0x1p-20, bits);
    block_.fetch_register(x86::rax, instruction_.rs1);
    if (is_signed) code_.btr(x86::rax, single_ ? 31 : 63);
    code_.mov(x86::rcx, single_ ? isa::nan_box | std::bit_cast<uint32_t>(static_cast<float>(bound))
                                : std::bit_cast<uint64_t>(bound));
    code_.cmp(x86::rax, x86::rcx);
    block_.leave_to_interpreter_if(x86::CondCode::kAE);

    Xmm source = in_register(instruction_.rs1, x86::xmm0);
    if (rounding() != Rounding::dynamic && rounding() != Rounding::toward_zero) {
      code_.emit(either(Inst::kIdVroundss, Inst::kIdVroundsd), x86::xmm0, source, source, rounding_control(rounding()));
      source = x86::xmm0;
    }
    code_.emit(rounding() == Rounding::dynamic ? either(Inst::kIdVcvtss2si, Inst::kIdVcvtsd2si)
                                               : either(Inst::kIdVcvttss2si, Inst::kIdVcvttsd2si),
               x86::rax, source);
    if (bits == 32) code_.movsxd(x86::rax, x86::eax);
    block_.set_register(instruction_.rd, x86::rax);
  }

  void from_integer(FloatOperation operation) {
    block_.fetch_register(x86::rax, instruction_.rs1);
    if (operation == FloatOperation::from_int32) code_.movsxd(x86::rax, x86::eax);
    if (operation == FloatOperation::from_uint32) code_.mov(x86::eax, x86::eax);
    if (operation == FloatOperation::from_uint64) {
      code_.test(x86::rax, x86::rax);
      block_.leave_to_interpreter_if(x86::CondCode::kS);
    }
    code_.vpcmpeqd(x86::xmm0, x86::xmm0, x86::xmm0);
    code_.emit(either(Inst::kIdVcvtsi2ss, Inst::kIdVcvtsi2sd), x86::xmm0, x86::xmm0, x86::rax);
    deliver(x86::xmm0);
  }

  void change_format() {
    code_.vpcmpeqd(x86::xmm0, x86::xmm0, x86::xmm0);
    code_.emit(either(Inst::kIdVcvtsd2ss, Inst::kIdVcvtss2sd), x86::xmm0, x86::xmm0, place_of(instruction_.rs1));
    deliver_unless_nan();
  }

  /// Of two zeros the host gives the second, so both orders are combined to get the right sign.
  void extreme(Inst operation, Inst combine) {
    const Xmm a = in_register(instruction_.rs1, x86::xmm0);
    const Xmm b = in_register(instruction_.rs2, x86::xmm1);
    require_ordered(a, b);
    code_.emit(operation, x86::xmm0, a, b);
    code_.emit(operation, x86::xmm1, b, place_of(instruction_.rs1));
    code_.emit(combine, x86::xmm0, x86::xmm0, x86::xmm1);
    deliver(x86::xmm0);
  }

  void compare(x86::VCmpImm relation) {
    code_.emit(either(Inst::kIdVcmpss, Inst::kIdVcmpsd), x86::xmm0, in_register(instruction_.rs1, x86::xmm0),
               place_of(instruction_.rs2), static_cast<uint32_t>(relation));
    code_.vmovd(x86::eax, x86::xmm0);
    code_.and_(x86::eax, 1);
    block_.set_register(instruction_.rd, x86::rax);
  }

  /// Finds in xmm1 whether the sign must flip.
  void inject_sign(FloatOperation operation) {
    const Xmm a = in_register(instruction_.rs1, x86::xmm0);
    if (operation == FloatOperation::copy_sign && instruction_.rs1 == instruction_.rs2) return deliver(a);
    Xmm flips = in_register(instruction_.rs2, x86::xmm1);
    if (operation != FloatOperation::multiply_signs) {
      code_.vxorps(x86::xmm1, flips, a);
      flips = x86::xmm1;
    }
    const x86::Mem sign = resized(block_.frame.at(single_ ? block_.frame.single_sign : block_.frame.double_sign), 16);
    code_.emit(operation == FloatOperation::copy_opposite_sign ? Inst::kIdVandnps : Inst::kIdVandps, x86::xmm1, flips,
               sign);
    code_.vxorps(x86::xmm0, a, x86::xmm1);
    deliver(x86::xmm0);
  }

  Block& block_;
  x86::Assembler& code_;
  const isa::Instruction& instruction_;
  bool single_;
};

}  // namespace

bool lower_float(Block& block, FloatOperation operation, bool single) {
  return FloatLowering(block, single).lower(operation);
}

void load_float(Block& block, x86::Mem source, bool single) {
  const Xmm into = host_float_register(block.instruction.rd).value_or(x86::xmm0);
  block.code.emit(single ? Inst::kIdVmovd : Inst::kIdVmovq, into, source);
  if (single) block.code.vorps(into, into, resized(block.frame.at(block.frame.nan_box), 16));
  FloatLowering(block, single).deliver(into);
}

uint32_t mxcsr_for(Rounding rounding) {
  constexpr uint32_t no_exceptions = 0x1f80;
  return no_exceptions | rounding_control(rounding) << 13;
}

isa::FloatFlags flags_in(uint32_t mxcsr) {
  const auto flag = [mxcsr](unsigned bit, isa::FloatFlags meaning) { return (mxcsr >> bit & 1) * meaning; };
  return static_cast<isa::FloatFlags>(flag(0, isa::invalid) | flag(2, isa::divide_by_zero) | flag(3, isa::overflow) |
                                      flag(4, isa::underflow) | flag(5, isa::inexact));
}

}  // namespace tdsim::logical::jit
