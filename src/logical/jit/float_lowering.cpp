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

/// Results are computed in xmm0, so that rd is unchanged if the instruction exits to the interpreter. Scalar AVX
/// instructions copy their upper bits from an operand, which gives a single its NaN box at no cost.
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

  void write_result(const Xmm& result) {
    const isa::Register rd = instruction_.rd;
    if (const auto host = host_float_register(rd)) {
      if (*host != result) code_.vmovaps(*host, result);
    } else {
      code_.vmovq(block_.frame_slot(rd), result);
    }
    block_.facts.boxed.set(rd, single_);
  }

 private:
  Rounding rounding() const { return static_cast<Rounding>(instruction_.funct3); }
  Inst by_format(Inst for_single, Inst for_double) const { return single_ ? for_single : for_double; }

  /// MXCSR holds the dynamic rounding mode. So an instruction with a static mode is translated only if its result is
  /// always exact, or if it rounds to an integer, for which the host can be given a mode.
  bool is_native(FloatOperation operation) const {
    using enum FloatOperation;
    if (operation == classify || operation == to_int32_modular || operation == from_half) return false;
    if (!isa::rounds(operation) || rounding() == Rounding::dynamic) return true;
    const bool is_exact =
        !single_ && (operation == from_int32 || operation == from_uint32 || operation == from_other_format);
    return (is_exact || (operation >= to_int32 && operation <= to_uint64) || operation == round ||
            operation == round_with_inexact) &&
           host_supports(rounding());
  }

  void emit(FloatOperation operation) {
    switch (operation) {
      using enum FloatOperation;
      case add: return arithmetic(by_format(Inst::kIdVaddss, Inst::kIdVaddsd), instruction_.rs2);
      case subtract: return arithmetic(by_format(Inst::kIdVsubss, Inst::kIdVsubsd), instruction_.rs2);
      case multiply: return arithmetic(by_format(Inst::kIdVmulss, Inst::kIdVmulsd), instruction_.rs2);
      case divide: return arithmetic(by_format(Inst::kIdVdivss, Inst::kIdVdivsd), instruction_.rs2);
      case square_root: return arithmetic(by_format(Inst::kIdVsqrtss, Inst::kIdVsqrtsd), instruction_.rs1);
      case multiply_add: return fused(by_format(Inst::kIdVfmadd231ss, Inst::kIdVfmadd231sd));
      case multiply_subtract: return fused(by_format(Inst::kIdVfmsub231ss, Inst::kIdVfmsub231sd));
      case negated_multiply_subtract: return fused(by_format(Inst::kIdVfnmadd231ss, Inst::kIdVfnmadd231sd));
      case negated_multiply_add: return fused(by_format(Inst::kIdVfnmsub231ss, Inst::kIdVfnmsub231sd));
      case to_int32: return to_integer(31, true);
      case to_uint32: return to_integer(32, false);
      case to_int64: return to_integer(63, true);
      case to_uint64: return to_integer(63, false);
      case from_int32:
      case from_uint32:
      case from_int64:
      case from_uint64: return from_integer(operation);
      case from_other_format: return change_format();
      case round: return to_whole_number(false);
      case round_with_inexact: return to_whole_number(true);
      case minimum_or_nan:
      case minimum: return min_or_max(by_format(Inst::kIdVminss, Inst::kIdVminsd), Inst::kIdVorps);
      case maximum_or_nan:
      case maximum: return min_or_max(by_format(Inst::kIdVmaxss, Inst::kIdVmaxsd), Inst::kIdVandps);
      case equal: return compare(x86::VCmpImm::kEQ_OQ);
      case less: return compare(x86::VCmpImm::kLT_OS);
      case less_or_equal: return compare(x86::VCmpImm::kLE_OS);
      case less_quietly: return compare(x86::VCmpImm::kLT_OQ);
      case less_or_equal_quietly: return compare(x86::VCmpImm::kLE_OQ);
      default: return inject_sign(operation);
    }
  }

  Operand operand_of(isa::Register source) const {
    if (const auto host = host_float_register(source)) return *host;
    return resized(block_.frame_slot(source), 0);
  }

  Xmm in_register(isa::Register source, const Xmm& scratch) {
    if (const auto host = host_float_register(source)) return *host;
    code_.vmovq(scratch, block_.frame_slot(source));
    return scratch;
  }

  /// Exits to the interpreter unless the upper half of the register is all ones.
  void require_box(isa::Register source) {
    if (block_.facts.boxed[source]) return;
    block_.read_register(x86::rax, source);
    code_.sar(x86::rax, 32);
    code_.inc(x86::eax);
    block_.exit_to_interpreter_if(x86::CondCode::kNZ);
    block_.facts.boxed.set(source);
  }

  /// Exits to the interpreter if either operand is a NaN.
  void require_ordered(const Xmm& a, const Xmm& b) {
    code_.emit(by_format(Inst::kIdVucomiss, Inst::kIdVucomisd), a, b);
    block_.exit_to_interpreter_if(x86::CondCode::kP);
  }

  void write_result_unless_nan() {
    require_ordered(x86::xmm0, x86::xmm0);
    write_result(x86::xmm0);
  }

  void arithmetic(Inst operation, isa::Register second) {
    code_.emit(operation, x86::xmm0, in_register(instruction_.rs1, x86::xmm0), operand_of(second));
    write_result_unless_nan();
  }

  void fused(Inst operation) {
    if (const Xmm addend = in_register(instruction_.rs3, x86::xmm0); addend != x86::xmm0)
      code_.vmovaps(x86::xmm0, addend);
    code_.emit(operation, x86::xmm0, in_register(instruction_.rs1, x86::xmm1), operand_of(instruction_.rs2));
    write_result_unless_nan();
  }

  /// Converts only magnitudes safely below 2^bits, so that no rounding can take one out of range. The check compares
  /// bit patterns as unsigned integers, which also rejects NaNs, and negative numbers unless the sign bit is cleared
  /// first.
  void to_integer(int bits, bool is_signed) {
    const double bound = std::ldexp(1 - 0x1p-20, bits);
    block_.read_register(x86::rax, instruction_.rs1);
    if (is_signed) code_.btr(x86::rax, single_ ? 31 : 63);
    code_.mov(x86::rcx, single_ ? isa::nan_box | std::bit_cast<uint32_t>(static_cast<float>(bound))
                                : std::bit_cast<uint64_t>(bound));
    code_.cmp(x86::rax, x86::rcx);
    block_.exit_to_interpreter_if(x86::CondCode::kAE);

    Xmm source = in_register(instruction_.rs1, x86::xmm0);
    if (rounding() != Rounding::dynamic && rounding() != Rounding::toward_zero) {
      code_.emit(by_format(Inst::kIdVroundss, Inst::kIdVroundsd), x86::xmm0, source, source,
                 rounding_control(rounding()));
      source = x86::xmm0;
    }
    code_.emit(rounding() == Rounding::dynamic ? by_format(Inst::kIdVcvtss2si, Inst::kIdVcvtsd2si)
                                               : by_format(Inst::kIdVcvttss2si, Inst::kIdVcvttsd2si),
               x86::rax, source);
    if (bits == 32) code_.movsxd(x86::rax, x86::eax);
    block_.set_register(instruction_.rd, x86::rax);
  }

  void to_whole_number(bool raises_inexact) {
    constexpr uint32_t by_mxcsr = 4, no_inexact = 8;
    const Xmm source = in_register(instruction_.rs1, x86::xmm0);
    code_.emit(by_format(Inst::kIdVroundss, Inst::kIdVroundsd), x86::xmm0, source, source,
               (rounding() == Rounding::dynamic ? by_mxcsr : rounding_control(rounding())) |
                   (raises_inexact ? 0 : no_inexact));
    write_result_unless_nan();
  }

  void from_integer(FloatOperation operation) {
    block_.read_register(x86::rax, instruction_.rs1);
    if (operation == FloatOperation::from_int32) code_.movsxd(x86::rax, x86::eax);
    if (operation == FloatOperation::from_uint32) code_.mov(x86::eax, x86::eax);
    if (operation == FloatOperation::from_uint64) {
      code_.test(x86::rax, x86::rax);
      block_.exit_to_interpreter_if(x86::CondCode::kS);
    }
    code_.vpcmpeqd(x86::xmm0, x86::xmm0, x86::xmm0);  // All ones, for the NaN box.
    code_.emit(by_format(Inst::kIdVcvtsi2ss, Inst::kIdVcvtsi2sd), x86::xmm0, x86::xmm0, x86::rax);
    write_result(x86::xmm0);
  }

  void change_format() {
    code_.vpcmpeqd(x86::xmm0, x86::xmm0, x86::xmm0);
    code_.emit(by_format(Inst::kIdVcvtsd2ss, Inst::kIdVcvtss2sd), x86::xmm0, x86::xmm0, operand_of(instruction_.rs1));
    write_result_unless_nan();
  }

  /// Given two zeros, the host returns the second, but RISC-V orders -0 below +0. So the results of both operand orders
  /// are combined, by OR for the minimum and by AND for the maximum.
  void min_or_max(Inst operation, Inst combine) {
    const Xmm a = in_register(instruction_.rs1, x86::xmm0);
    const Xmm b = in_register(instruction_.rs2, x86::xmm1);
    require_ordered(a, b);
    code_.emit(operation, x86::xmm0, a, b);
    code_.emit(operation, x86::xmm1, b, operand_of(instruction_.rs1));
    code_.emit(combine, x86::xmm0, x86::xmm0, x86::xmm1);
    write_result(x86::xmm0);
  }

  void compare(x86::VCmpImm relation) {
    code_.emit(by_format(Inst::kIdVcmpss, Inst::kIdVcmpsd), x86::xmm0, in_register(instruction_.rs1, x86::xmm0),
               operand_of(instruction_.rs2), static_cast<uint32_t>(relation));
    code_.vmovd(x86::eax, x86::xmm0);
    code_.and_(x86::eax, 1);
    block_.set_register(instruction_.rd, x86::rax);
  }

  /// Computes in xmm1 a mask that has the sign bit set if rs1's sign must flip, and XORs rs1 with it.
  void inject_sign(FloatOperation operation) {
    const Xmm a = in_register(instruction_.rs1, x86::xmm0);
    if (operation == FloatOperation::copy_sign && instruction_.rs1 == instruction_.rs2) return write_result(a);
    Xmm flips = in_register(instruction_.rs2, x86::xmm1);
    if (operation != FloatOperation::multiply_signs) {
      code_.vxorps(x86::xmm1, flips, a);
      flips = x86::xmm1;
    }
    const x86::Mem sign = resized(block_.frame.at(single_ ? block_.frame.single_sign : block_.frame.double_sign), 16);
    code_.emit(operation == FloatOperation::copy_opposite_sign ? Inst::kIdVandnps : Inst::kIdVandps, x86::xmm1, flips,
               sign);
    code_.vxorps(x86::xmm0, a, x86::xmm1);
    write_result(x86::xmm0);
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
  FloatLowering(block, single).write_result(into);
}

uint32_t mxcsr_for(Rounding rounding) {
  constexpr uint32_t all_exceptions_masked = 0x1f80;
  return all_exceptions_masked | rounding_control(rounding) << 13;
}

isa::FloatFlags flags_in(uint32_t mxcsr) {
  const auto flag = [mxcsr](unsigned bit, isa::FloatFlags meaning) { return (mxcsr >> bit & 1) * meaning; };
  return static_cast<isa::FloatFlags>(flag(0, isa::invalid) | flag(2, isa::divide_by_zero) | flag(3, isa::overflow) |
                                      flag(4, isa::underflow) | flag(5, isa::inexact));
}

}  // namespace tdsim::logical::jit
