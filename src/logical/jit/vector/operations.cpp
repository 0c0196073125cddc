#include "jit/vector/operations.hpp"

#include <array>

namespace tdsim::logical::jit {
namespace {

using Host = HostInstruction;
/// The host's instruction for lanes of 1, 2, 4 and 8 bytes.
using ByWidth = std::array<HostInstruction, 4>;

constexpr ByWidth adds{Host::kIdVpaddb, Host::kIdVpaddw, Host::kIdVpaddd, Host::kIdVpaddq};
constexpr ByWidth subtracts{Host::kIdVpsubb, Host::kIdVpsubw, Host::kIdVpsubd, Host::kIdVpsubq};
constexpr ByWidth equals{Host::kIdVpcmpeqb, Host::kIdVpcmpeqw, Host::kIdVpcmpeqd, Host::kIdVpcmpeqq};
constexpr ByWidth greaters{Host::kIdVpcmpgtb, Host::kIdVpcmpgtw, Host::kIdVpcmpgtd, Host::kIdVpcmpgtq};
constexpr ByWidth left_shifts{Host::kIdNone, Host::kIdVpsllw, Host::kIdVpslld, Host::kIdVpsllq};
constexpr ByWidth right_shifts{Host::kIdNone, Host::kIdVpsrlw, Host::kIdVpsrld, Host::kIdVpsrlq};

class OperationEmitter {
 public:
  OperationEmitter(VectorEmitter& emitter, const HostLanes& lanes)
      : emitter_(emitter),
        code_(emitter.code),
        lanes_(lanes),
        x_(lanes.result),
        spare_(lanes.spare),
        log_(VectorEmitter::log_of(lanes.width)) {}

  bool emit(isa::IntegerOperation operation) {
    switch (operation) {
      using enum isa::IntegerOperation;
      case first:
      case second: return true;  // The caller has loaded the one that counts.
      case add: return apply(adds);
      case subtract: return apply(subtracts);
      case bit_and: return apply(Host::kIdVpand);
      case bit_or: return apply(Host::kIdVpor);
      case bit_xor: return apply(Host::kIdVpxor);
      case and_not: return put(Host::kIdVpandn, x_, y_in_spare(), x_);
      case minimum:
        return apply(ByWidth{Host::kIdVpminsb, Host::kIdVpminsw, Host::kIdVpminsd}) || choose_by_order(true, false);
      case minimum_unsigned:
        return apply(ByWidth{Host::kIdVpminub, Host::kIdVpminuw, Host::kIdVpminud}) || choose_by_order(true, true);
      case maximum:
        return apply(ByWidth{Host::kIdVpmaxsb, Host::kIdVpmaxsw, Host::kIdVpmaxsd}) || choose_by_order(false, false);
      case maximum_unsigned:
        return apply(ByWidth{Host::kIdVpmaxub, Host::kIdVpmaxuw, Host::kIdVpmaxud}) || choose_by_order(false, true);
      case equal: return apply(equals);
      case not_equal: return apply(equals) && invert();
      case less: return put(greaters[log_], x_, y_in_spare(), x_);
      case less_unsigned: return flip_signs() && put(greaters[log_], x_, spare_, x_);
      case less_or_equal: return apply(greaters) && invert();
      case less_or_equal_unsigned: return flip_signs() && put(greaters[log_], x_, x_, spare_) && invert();
      case shift_left: return shift(left_shifts, {Host::kIdNone, Host::kIdNone, Host::kIdVpsllvd, Host::kIdVpsllvq});
      case shift_right: return shift(right_shifts, {Host::kIdNone, Host::kIdNone, Host::kIdVpsrlvd, Host::kIdVpsrlvq});
      case shift_right_signed: return shift_with_sign();
      case rotate_left: return rotate(left_shifts, right_shifts);
      case rotate_right: return rotate(right_shifts, left_shifts);
      case multiply: return multiply_low();
      case multiply_add: return multiply_low() && put(adds[log_], x_, x_, lanes_.z);
      case negated_multiply_add:
        return multiply_low() && put(Host::kIdVmovdqu, spare_, lanes_.z) && put(subtracts[log_], x_, spare_, x_);
      case multiply_high:
        return apply(ByWidth{Host::kIdNone, Host::kIdVpmulhw}) || multiply_high_words(Host::kIdVpmuldq);
      case multiply_high_unsigned:
        return apply(ByWidth{Host::kIdNone, Host::kIdVpmulhuw}) || multiply_high_words(Host::kIdVpmuludq);
      default: return false;
    }
  }

  bool emit(isa::FloatOperation operation) {
    const auto by_format = [this](HostInstruction for_single, HostInstruction for_double) {
      return lanes_.width == 4 ? for_single : for_double;
    };
    const auto fused = [&](HostInstruction for_single, HostInstruction for_double) {
      return put(by_format(for_single, for_double), x_, y_in_spare(), lanes_.z);
    };
    const auto compare = [&](x86::VCmpImm relation) {
      return put(by_format(Host::kIdVcmpps, Host::kIdVcmppd), x_, x_, lanes_.y,
                 asmjit::Imm(static_cast<uint32_t>(relation)));
    };
    switch (operation) {
      using enum isa::FloatOperation;
      case add: return apply(by_format(Host::kIdVaddps, Host::kIdVaddpd));
      case subtract: return apply(by_format(Host::kIdVsubps, Host::kIdVsubpd));
      case multiply: return apply(by_format(Host::kIdVmulps, Host::kIdVmulpd));
      case divide: return apply(by_format(Host::kIdVdivps, Host::kIdVdivpd));
      case square_root: return put(by_format(Host::kIdVsqrtps, Host::kIdVsqrtpd), x_, x_);
      case multiply_add: return fused(Host::kIdVfmadd213ps, Host::kIdVfmadd213pd);
      case multiply_subtract: return fused(Host::kIdVfmsub213ps, Host::kIdVfmsub213pd);
      case negated_multiply_subtract: return fused(Host::kIdVfnmadd213ps, Host::kIdVfnmadd213pd);
      case negated_multiply_add: return fused(Host::kIdVfnmsub213ps, Host::kIdVfnmsub213pd);
      case minimum: return min_or_max(by_format(Host::kIdVminps, Host::kIdVminpd), Host::kIdVorps);
      case maximum: return min_or_max(by_format(Host::kIdVmaxps, Host::kIdVmaxpd), Host::kIdVandps);
      case equal: return compare(x86::VCmpImm::kEQ_OQ);
      case not_equal: return compare(x86::VCmpImm::kNEQ_UQ);
      case less: return compare(x86::VCmpImm::kLT_OS);
      case less_or_equal: return compare(x86::VCmpImm::kLE_OS);
      // Each flips the sign of x where the spare register has it set, or for the second where it has not.
      case copy_sign: return put(Host::kIdVpxor, spare_, x_, lanes_.y) && flip_signs_by(Host::kIdVpand);
      case copy_opposite_sign: return put(Host::kIdVpxor, spare_, x_, lanes_.y) && flip_signs_by(Host::kIdVpandn);
      case multiply_signs: y_in_spare(); return flip_signs_by(Host::kIdVpand);
      default: return false;
    }
  }

 private:
  /// Emits an instruction, unless it is none.
  bool put(HostInstruction host, const auto&... operands) {
    if (host != Host::kIdNone) code_.emit(host, operands...);
    return host != Host::kIdNone;
  }
  bool apply(HostInstruction host) { return put(host, x_, x_, lanes_.y); }
  bool apply(const ByWidth& host) { return apply(host[log_]); }

  const x86::Vec& y_in_spare() {
    if (is_memory(lanes_.y)) put(Host::kIdVmovdqu, spare_, lanes_.y);
    return spare_;
  }
  x86::Mem spill(size_t index, const x86::Vec& value) {
    const x86::Mem slot = emitter_.at(emitter_.constants.spills.at(index));
    put(Host::kIdVmovdqu, slot, value);
    return slot;
  }
  x86::Mem y_in_memory() { return is_memory(lanes_.y) ? lanes_.y.as<x86::Mem>() : spill(0, spare_); }
  x86::Mem sign_bits() const { return emitter_.at(emitter_.constants.sign_bits.at(log_)); }

  bool invert() { return put(Host::kIdVpcmpeqd, spare_, spare_, spare_) && put(Host::kIdVpxor, x_, x_, spare_); }
  /// The host compares only signed lanes. With both signs flipped, that gives the unsigned order.
  bool flip_signs() {
    return put(Host::kIdVpxor, x_, x_, sign_bits()) && put(Host::kIdVpxor, spare_, y_in_spare(), sign_bits());
  }
  bool flip_signs_by(HostInstruction mask) {
    return put(mask, spare_, spare_, sign_bits()) && put(Host::kIdVpxor, x_, x_, spare_);
  }

  /// The minimum or the maximum of 64-bit lanes, which AVX2 lacks.
  bool choose_by_order(bool wants_minimum, bool is_unsigned) {
    const x86::Mem y = y_in_memory();
    is_unsigned ? void(flip_signs()) : void(y_in_spare());
    wants_minimum ? put(Host::kIdVpcmpgtq, spare_, x_, spare_) : put(Host::kIdVpcmpgtq, spare_, spare_, x_);
    if (is_unsigned) put(Host::kIdVpxor, x_, x_, sign_bits());
    return put(Host::kIdVpblendvb, x_, x_, y, spare_);
  }

  bool shift(const ByWidth& by_one_amount, const ByWidth& by_lane) {
    if (lanes_.has_one_amount) return apply(by_one_amount);
    return put(Host::kIdVpand, spare_, y_in_spare(), emitter_.at(emitter_.constants.shift_limits.at(log_))) &&
           put(by_lane[log_], x_, x_, spare_);
  }

  /// AVX2 has no such shift of 64-bit lanes. Inverting the negative ones before and after a plain shift makes one.
  bool shift_with_sign() {
    if (lanes_.width != 8 || !lanes_.has_one_amount)
      return shift({Host::kIdNone, Host::kIdVpsraw, Host::kIdVpsrad}, {Host::kIdNone, Host::kIdNone, Host::kIdVpsravd});
    return put(Host::kIdVpxor, spare_, spare_, spare_) && put(Host::kIdVpcmpgtq, spare_, spare_, x_) &&
           put(Host::kIdVpxor, x_, x_, spare_) && apply(Host::kIdVpsrlq) && put(Host::kIdVpxor, x_, x_, spare_);
  }

  bool rotate(const ByWidth& forward, const ByWidth& back) {
    return lanes_.has_one_amount && put(back[log_], spare_, x_, displaced(lanes_.y.as<x86::Mem>(), 16)) &&
           apply(forward) && put(Host::kIdVpor, x_, x_, spare_);
  }

  /// Lanes of 8 and 64 bits are put together from the products that the host has.
  bool multiply_low() {
    if (apply(ByWidth{Host::kIdNone, Host::kIdVpmullw, Host::kIdVpmulld})) return true;
    const x86::Mem y = y_in_memory();
    if (lanes_.width == 8) {
      // The two cross products count only in the upper half, so their low words are enough.
      constexpr uint32_t swap_words = 0xb1;
      put(Host::kIdVpshufd, spare_, y, asmjit::Imm(swap_words));
      put(Host::kIdVpmulld, spare_, spare_, x_);
      put(Host::kIdVpmuludq, x_, x_, y);
      const x86::Mem low = spill(1, x_);
      put(Host::kIdVpsrlq, x_, spare_, asmjit::Imm(32));
      put(Host::kIdVpaddd, x_, x_, spare_);
      put(Host::kIdVpsllq, x_, x_, asmjit::Imm(32));
      return put(Host::kIdVpaddq, x_, x_, low);
    }
    put(Host::kIdVpmullw, spare_, x_, y);
    put(Host::kIdVpsllw, spare_, spare_, asmjit::Imm(8));
    put(Host::kIdVpsrlw, spare_, spare_, asmjit::Imm(8));
    const x86::Mem even = spill(1, spare_);
    put(Host::kIdVmovdqu, spare_, y);
    for (const x86::Vec& each : {x_, spare_}) put(Host::kIdVpsrlw, each, each, asmjit::Imm(8));
    put(Host::kIdVpmullw, x_, x_, spare_);
    put(Host::kIdVpsllw, x_, x_, asmjit::Imm(8));
    return put(Host::kIdVpor, x_, x_, even);
  }

  /// The host multiplies only the even words to 64 bits, so the odd ones take a second turn.
  bool multiply_high_words(HostInstruction multiply) {
    if (lanes_.width != 4) return false;
    constexpr uint32_t odd_words = 0xf5, even_lanes = 0x55;
    const x86::Mem y = y_in_memory();
    put(multiply, spare_, x_, y);
    put(Host::kIdVpsrlq, spare_, spare_, asmjit::Imm(32));
    const x86::Mem even = spill(1, spare_);
    put(Host::kIdVpshufd, x_, x_, asmjit::Imm(odd_words));
    put(Host::kIdVpshufd, spare_, y, asmjit::Imm(odd_words));
    put(multiply, x_, x_, spare_);
    return put(Host::kIdVpblendd, x_, x_, even, asmjit::Imm(even_lanes));
  }

  /// As in float_lowering.cpp, both orders are combined for the sake of zeros. The operands must not be NaNs.
  bool min_or_max(HostInstruction host, HostInstruction combine) {
    const x86::Mem y = y_in_memory();
    return put(host, spare_, y_in_spare(), x_) && put(host, x_, x_, y) && put(combine, x_, x_, spare_);
  }

  VectorEmitter& emitter_;
  x86::Assembler& code_;
  const HostLanes& lanes_;
  const x86::Vec& x_;
  const x86::Vec& spare_;
  size_t log_;
};

}  // namespace

bool emit_operation(VectorEmitter& emitter, isa::IntegerOperation operation, const HostLanes& lanes) {
  return OperationEmitter(emitter, lanes).emit(operation);
}

bool emit_operation(VectorEmitter& emitter, isa::FloatOperation operation, const HostLanes& lanes) {
  return OperationEmitter(emitter, lanes).emit(operation);
}

}  // namespace tdsim::logical::jit
