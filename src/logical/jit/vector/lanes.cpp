// Lowers an elementwise instruction or a conversion, a chunk at a time. Like isa::execute_vector, it brings the
// operands to one width, computes, and puts the result in place.
//
// The host's floating point differs from the guest's over NaNs and over conversions that overflow. A chunk that meets
// one leaves the rest of the instruction to C++. Any flag that the host has raised by then is one that C++ raises too.
#include <algorithm>
#include <array>
#include <optional>
#include <variant>

#include "jit/vector/operations.hpp"

namespace tdsim::logical::jit {
namespace {

using isa::FloatOperation;
using isa::IntegerOperation;
namespace flag = isa::vector_flag;

class LaneLowering {
 public:
  explicit LaneLowering(VectorEmitter& emitter)
      : emitter_(emitter),
        code_(emitter.code),
        instruction_(emitter.instruction),
        encoding_(*instruction_.encoding),
        real_(std::get_if<FloatOperation>(&encoding_.operation)),
        width_(instruction_.working_width()),
        bytes_(std::min(emitter.length * width_, chunk_bytes)),
        lanes_(bytes_ / width_),
        result_(VectorEmitter::host(0, bytes_)),
        spare_(VectorEmitter::host(1, bytes_)) {}

  bool lower() {
    if (!VectorEmitter::is_regular(emitter_.length * width_) || bytes_ < 4) return false;
    const bool writes_mask = instruction_.vd.width == 0;
    // Lanes that are masked off, or beyond a short chunk, could raise flags.
    const bool is_narrow =
        std::ranges::any_of(std::array{instruction_.vd.width, instruction_.vs2.width, instruction_.vs1.width},
                            [](uint8_t width) { return width == 1 || width == 2; });
    if (real_ != nullptr && (instruction_.is_masked || bytes_ < 16 || is_narrow)) return false;
    if (instruction_.is_masked && instruction_.vd.width != width_) return false;
    if (encoding_.has(flag::v0_is_operand) && !is(IntegerOperation::select)) return false;

    if (instruction_.second != isa::SecondSource::none && !instruction_.vs1.exists()) spread_scalar();
    emitter_.point_to_registers();
    if (writes_mask) return lower_comparison();
    for (first_ = 0; first_ < emitter_.length; first_ += lanes_) {
      if (!(instruction_.family() == isa::VectorFamily::conversion ? convert() : compute())) return false;
      store_result();
    }
    return true;
  }

 private:
  struct Source {
    x86::Mem place;
    unsigned width;
    bool is_signed = false;
  };

  bool is(IntegerOperation operation) const {
    return real_ == nullptr && std::get<IntegerOperation>(encoding_.operation) == operation;
  }
  bool has_one_amount() const {
    if (real_ != nullptr || instruction_.vs1.exists()) return false;
    const auto operation = std::get<IntegerOperation>(encoding_.operation);
    return operation >= IntegerOperation::shift_left && operation <= IntegerOperation::rotate_right;
  }
  Source source_in(const isa::RegisterGroup& group, uint16_t signed_flag = 0) const {
    return {emitter_.at(group, first_ * group.width), group.width, encoding_.has(signed_flag)};
  }

  /// Puts the scalar operand in the frame, at the working width.
  void spread_scalar() {
    static constexpr std::array broadcasts{x86::Inst::kIdVpbroadcastb, x86::Inst::kIdVpbroadcastw,
                                           x86::Inst::kIdVpbroadcastd, x86::Inst::kIdVpbroadcastq};
    const x86::Mem splat = emitter_.at(emitter_.constants.splat);
    emitter_.read_scalar();
    if (has_one_amount()) {
      code_.and_(x86::ecx, 8 * width_ - 1);
      for (const int32_t offset : {0, 16}) {
        code_.vmovq(x86::xmm0, x86::rcx);
        emitter_.store(displaced(splat, offset), 0, 16);
        if (!is(IntegerOperation::rotate_left) && !is(IntegerOperation::rotate_right)) return;
        code_.neg(x86::ecx);
        code_.add(x86::ecx, 8 * width_);
      }
      return;
    }
    const bool is_narrow = instruction_.vs1.width < width_;
    if (is_narrow && real_ == nullptr) {
      const unsigned unused = 64 - 8U * instruction_.vs1.width;
      code_.shl(x86::rcx, unused);
      encoding_.has(flag::signed_vs1) ? code_.sar(x86::rcx, unused) : code_.shr(x86::rcx, unused);
    }
    code_.vmovq(x86::xmm0, x86::rcx);
    if (is_narrow && real_ != nullptr) code_.vcvtss2sd(x86::xmm0, x86::xmm0, x86::xmm0);
    code_.emit(broadcasts.at(VectorEmitter::log_of(width_)), result_, x86::xmm0);
    emitter_.store(splat, 0, std::max(bytes_, 16U));
  }

  void load(const x86::Vec& into, const Source& source) {
    using enum x86::Inst::Id;
    if (source.width == width_) return emitter_.load(into, source.place, bytes_);
    if (real_ != nullptr) return void(code_.emit(kIdVcvtps2pd, into, source.place));
    // By the sum of the two widths, which tells them both.
    const unsigned sum = source.width + width_;
    const auto [with_zeros, with_sign] = sum == 3    ? std::pair(kIdVpmovzxbw, kIdVpmovsxbw)
                                         : sum == 5  ? std::pair(kIdVpmovzxbd, kIdVpmovsxbd)
                                         : sum == 9  ? std::pair(kIdVpmovzxbq, kIdVpmovsxbq)
                                         : sum == 6  ? std::pair(kIdVpmovzxwd, kIdVpmovsxwd)
                                         : sum == 10 ? std::pair(kIdVpmovzxwq, kIdVpmovsxwq)
                                                     : std::pair(kIdVpmovzxdq, kIdVpmovsxdq);
    code_.emit(source.is_signed ? with_sign : with_zeros, into, source.place);
  }

  /// Leaves the chunk's result in the first host register.
  bool compute() {
    Source x = source_in(instruction_.vs2, flag::signed_vs2);
    Source y = instruction_.vs1.exists() ? source_in(instruction_.vs1, flag::signed_vs1)
                                         : Source{emitter_.at(emitter_.constants.splat), width_};
    Source z = source_in(instruction_.vd);
    if (encoding_.has(flag::multiplies_vd)) std::swap(x, z);
    if (encoding_.has(flag::reversed) || is(IntegerOperation::second) || is(IntegerOperation::select)) std::swap(x, y);
    load(result_, x);
    if (is(IntegerOperation::select)) {
      replace_inactive_with(y.place);
      return true;
    }

    HostLanes lanes{result_, spare_, y.place, z.place, width_, has_one_amount()};
    if (y.width != width_ && !is(IntegerOperation::second)) {
      load(spare_, y);
      lanes.y = spare_;
    }
    if (real_ == nullptr) return emit_operation(emitter_, std::get<IntegerOperation>(encoding_.operation), lanes);
    if (*real_ == FloatOperation::minimum || *real_ == FloatOperation::maximum) fall_back_if_unordered(lanes.y);
    if (!emit_operation(emitter_, *real_, lanes)) return false;
    if (isa::rounds(*real_)) fall_back_if_unordered(result_);
    return true;
  }

  bool convert() {
    const unsigned from = instruction_.vs2.width;
    const unsigned to = instruction_.vd.width;
    const x86::Mem source = resized(source_in(instruction_.vs2).place, lanes_ * from);
    const x86::Vec result = VectorEmitter::host(0, lanes_ * to);
    if (*real_ == FloatOperation::from_int64 && from == 4) {
      code_.emit(to == 4 ? x86::Inst::kIdVcvtdq2ps : x86::Inst::kIdVcvtdq2pd, result, source);
    } else if (*real_ == FloatOperation::from_other_format && !encoding_.has(flag::to_odd)) {
      code_.emit(to == 8 ? x86::Inst::kIdVcvtps2pd : x86::Inst::kIdVcvtpd2ps, result, source);
      code_.emit(to == 8 ? x86::Inst::kIdVcmppd : x86::Inst::kIdVcmpps, spare_, result_, result_, unordered);
      fall_back_if_any();
    } else if (*real_ == FloatOperation::to_int64 && to == 4) {
      const bool truncates = encoding_.has(flag::toward_zero);
      code_.emit(from == 4 ? (truncates ? x86::Inst::kIdVcvttps2dq : x86::Inst::kIdVcvtps2dq)
                           : (truncates ? x86::Inst::kIdVcvttpd2dq : x86::Inst::kIdVcvtpd2dq),
                 result, source);
      // The host gives the most negative number for any that does not fit.
      code_.emit(x86::Inst::kIdVpcmpeqd, spare_, result_, emitter_.at(emitter_.constants.sign_bits[2]));
      fall_back_if_any();
    } else {
      return false;
    }
    return true;
  }

  void fall_back_if_unordered(const asmjit::Operand& other) {
    code_.emit(width_ == 4 ? x86::Inst::kIdVcmpps : x86::Inst::kIdVcmppd, spare_, result_, other, unordered);
    fall_back_if_any();
  }
  void fall_back_if_any() {
    code_.mov(x86::ecx, first_);
    code_.emit(x86::Inst::kIdVtestps, spare_, spare_);
    code_.jnz(emitter_.fallback.from_element);
  }

  /// Where v0 has a 0, the result takes the lane from memory.
  void replace_inactive_with(const x86::Mem& other) {
    static constexpr std::array broadcasts{x86::Inst::kIdVpbroadcastd, x86::Inst::kIdVpbroadcastw,
                                           x86::Inst::kIdVpbroadcastd, x86::Inst::kIdVpbroadcastd};
    static constexpr std::array equals{x86::Inst::kIdVpcmpeqb, x86::Inst::kIdVpcmpeqw, x86::Inst::kIdVpcmpeqd,
                                       x86::Inst::kIdVpcmpeqq};
    const VectorFrame& constants = emitter_.constants;
    const size_t log = VectorEmitter::log_of(width_);
    code_.mov(x86::rcx, x86::qword_ptr(x86::rax, static_cast<int32_t>(first_ / 64 * 8)));
    if (first_ % 64 != 0) code_.shr(x86::rcx, first_ % 64);
    code_.vmovd(x86::xmm1, x86::ecx);
    code_.emit(broadcasts.at(log), spare_, x86::xmm1);
    if (width_ == 1) code_.emit(x86::Inst::kIdVpshufb, spare_, spare_, emitter_.at(constants.mask_byte_of_lane));
    code_.emit(x86::Inst::kIdVpand, spare_, spare_, emitter_.at(constants.bit_of_lane.at(log)));
    code_.emit(equals.at(log), spare_, spare_, emitter_.at(constants.zeros));
    code_.emit(x86::Inst::kIdVpblendvb, result_, result_, other, spare_);
  }

  /// Moves the low half of each lane to the front of the result.
  void truncate() {
    constexpr uint32_t even_quarters = 0x08;
    code_.emit(x86::Inst::kIdVpshufb, result_, result_,
               emitter_.at(emitter_.constants.low_halves.at(VectorEmitter::log_of(width_))));
    if (bytes_ == chunk_bytes) code_.vpermq(x86::ymm0, x86::ymm0, even_quarters);
  }

  void store_result() {
    const x86::Mem destination = source_in(instruction_.vd).place;
    if (instruction_.is_masked) replace_inactive_with(destination);
    if (instruction_.vd.width < width_ && real_ == nullptr) truncate();
    emitter_.store(destination, 0, lanes_ * instruction_.vd.width);
  }

  /// Gathers the chunks' bits in rcx, a word of the mask at a time.
  bool lower_comparison() {
    bool is_lowered = true;
    emitter_.borrowing_rdx([&] {
      for (first_ = 0; first_ < emitter_.length; first_ += lanes_) {
        is_lowered &= compute();
        if (width_ == 2) truncate();
        const bool begins_word = first_ % 64 == 0;
        code_.emit(width_ <= 2   ? x86::Inst::kIdVpmovmskb
                   : width_ == 4 ? x86::Inst::kIdVmovmskps
                                 : x86::Inst::kIdVmovmskpd,
                   begins_word ? x86::ecx : x86::edx, width_ == 2 ? x86::Vec(x86::xmm0) : result_);
        if (!begins_word) {
          code_.shl(x86::rdx, first_ % 64);
          code_.or_(x86::rcx, x86::rdx);
        }
        if ((first_ + lanes_) % 64 == 0 || first_ + lanes_ == emitter_.length) emitter_.store_mask_word(first_ / 64);
      }
    });
    return is_lowered;
  }

  static constexpr auto unordered = static_cast<uint32_t>(x86::VCmpImm::kUNORD_Q);

  VectorEmitter& emitter_;
  x86::Assembler& code_;
  const isa::VectorInstruction& instruction_;
  const isa::VectorEncoding& encoding_;
  const FloatOperation* real_;  ///< Null for an operation on integers.
  unsigned width_;
  uint32_t bytes_;  ///< Of a chunk, at the working width.
  uint32_t lanes_;
  x86::Vec result_;
  x86::Vec spare_;
  uint32_t first_ = 0;  ///< The first element of the present chunk.
};

}  // namespace

bool lower_lanes(VectorEmitter& emitter) { return LaneLowering(emitter).lower(); }

}  // namespace tdsim::logical::jit
