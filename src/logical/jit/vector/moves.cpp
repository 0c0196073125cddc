// Lowers the instructions on masks, and those that only move elements.
#include <algorithm>

#include "jit/vector/emitter.hpp"

namespace tdsim::logical::jit {
namespace {

using isa::VectorFamily;

constexpr uint32_t max_mask_words = 8;

class MoveLowering {
 public:
  explicit MoveLowering(VectorEmitter& emitter)
      : emitter_(emitter),
        code_(emitter.code),
        instruction_(emitter.instruction),
        width_(instruction_.vd.width),
        words_((emitter.length + 63) / 64) {}

  bool lower() {
    if (instruction_.is_masked) return false;
    emitter_.point_to_registers();
    const uint32_t length = emitter_.length;
    const auto distance = uint32_t{static_cast<uint8_t>(instruction_.immediate)};
    const bool has_constant = instruction_.second == isa::SecondSource::immediate;
    switch (instruction_.family()) {
      case VectorFamily::mask_logic: return combine_masks();
      case VectorFamily::count_mask:
      case VectorFamily::find_first: return scan_mask();
      case VectorFamily::to_scalar: return to_scalar();
      case VectorFamily::from_scalar: emitter_.read_scalar(); return store_scalar(0);
      case VectorFamily::move_registers: return copy(0, emitter_.at(instruction_.vs2), length);
      case VectorFamily::index:
        return copy(0, emitter_.at(emitter_.constants.indices.at(VectorEmitter::log_of(width_)).front()), length);
      case VectorFamily::slide_up:
        return has_constant && (distance >= length || copy(distance, source_at(0), length - distance));
      case VectorFamily::slide_down:
        return has_constant && length + distance <= instruction_.max_length && copy(0, source_at(distance), length);
      case VectorFamily::slide_one_up:
        emitter_.read_scalar();
        return copy(1, source_at(0), length - 1) && store_scalar(0);
      case VectorFamily::slide_one_down:
        emitter_.read_scalar();
        return copy(0, source_at(1), length - 1) && store_scalar(length - 1);
      case VectorFamily::gather: return gather_words();
      default: return false;
    }
  }

 private:
  x86::Mem source_at(uint32_t element) const { return emitter_.at(instruction_.vs2, element * width_); }
  x86::Mem mask_word(const isa::RegisterGroup& mask, uint32_t word) const {
    return resized(emitter_.at(mask, 8 * word), 8);
  }

  /// Copies in rising order, in the largest pieces that fit.
  bool copy(uint32_t first, const x86::Mem& source, uint32_t elements) {
    const uint32_t bytes = elements * width_;
    if (bytes > max_inline_bytes) return false;
    for (uint32_t done = 0, piece = 0; done < bytes; done += piece) {
      piece = std::min(std::bit_floor(bytes - done), chunk_bytes);
      emitter_.copy(emitter_.at(instruction_.vd, first * width_ + done), displaced(source, done), piece);
    }
    return true;
  }

  bool store_scalar(uint32_t element) {
    code_.mov(emitter_.at(instruction_.vd, element * width_), sized(x86::rcx, width_));
    return true;
  }

  bool to_scalar() {
    const unsigned width = instruction_.vs2.width;
    code_.emit(width == 8   ? x86::Inst::kIdMov
               : width == 4 ? x86::Inst::kIdMovsxd
                            : x86::Inst::kIdMovsx,
               x86::rax, resized(emitter_.at(instruction_.vs2), width));
    if (instruction_.is_float && width < 8) {
      code_.mov(x86::rcx, ~low_bits(8 * width));
      code_.or_(x86::rax, x86::rcx);
    }
    emitter_.block.set_register(instruction_.decoded.rd, x86::rax);
    return true;
  }

  bool combine_masks() {
    using enum isa::IntegerOperation;
    const auto operation = std::get<isa::IntegerOperation>(instruction_.encoding->operation);
    const bool is_and = operation == bit_and || operation == and_not || operation == not_and;
    const bool is_xor = operation == bit_xor || operation == not_xor;
    for (uint32_t word = 0; word < std::min(words_, max_mask_words); ++word) {
      code_.mov(x86::rcx, mask_word(instruction_.vs1, word));
      if (operation == and_not || operation == or_not) code_.not_(x86::rcx);
      code_.emit(is_and   ? x86::Inst::kIdAnd
                 : is_xor ? x86::Inst::kIdXor
                          : x86::Inst::kIdOr,
                 x86::rcx, mask_word(instruction_.vs2, word));
      if (operation >= not_and) code_.not_(x86::rcx);
      emitter_.store_mask_word(word);
    }
    return words_ <= max_mask_words;
  }

  /// The words go from the last to the first, so that for vfirst the earliest bit wins.
  bool scan_mask() {
    const bool counts = instruction_.family() == VectorFamily::count_mask;
    emitter_.borrowing_rdx([&] {
      code_.mov(x86::rdx, counts ? 0 : -1);
      for (uint32_t word = std::min(words_, max_mask_words); word-- > 0;) {
        code_.mov(x86::rcx, mask_word(instruction_.vs2, word));
        emitter_.keep_bits_below_length(word);
        if (counts) {
          code_.popcnt(x86::rcx, x86::rcx);
          code_.add(x86::rdx, x86::rcx);
        } else {
          code_.tzcnt(x86::rcx, x86::rcx);  // The carry is set if there is no bit.
          code_.lea(x86::rcx, x86::ptr(x86::rcx, static_cast<int32_t>(64 * word)));
          code_.cmovnc(x86::rdx, x86::rcx);
        }
      }
      code_.mov(x86::rax, x86::rdx);
    });
    emitter_.block.set_register(instruction_.decoded.rd, x86::rax);
    return words_ <= max_mask_words;
  }

  /// The host can gather eight words from eight.
  bool gather_words() {
    if (instruction_.vs1.width != 4 || !instruction_.vs1.exists() || width_ != 4 || instruction_.max_length != 8 ||
        emitter_.length != 8)
      return false;
    code_.vmovdqu(x86::ymm1, emitter_.at(instruction_.vs1));
    code_.vpermd(x86::ymm0, x86::ymm1, source_at(0));
    code_.vpsrld(x86::ymm1, x86::ymm1, 3);
    code_.vpcmpeqd(x86::ymm1, x86::ymm1, emitter_.at(emitter_.constants.zeros));
    code_.vpand(x86::ymm0, x86::ymm0, x86::ymm1);
    emitter_.store(emitter_.at(instruction_.vd), 0, chunk_bytes);
    return true;
  }

  VectorEmitter& emitter_;
  x86::Assembler& code_;
  const isa::VectorInstruction& instruction_;
  unsigned width_;
  uint32_t words_;  ///< Of a mask, below vl.
};

}  // namespace

bool lower_masks_and_moves(VectorEmitter& emitter) { return MoveLowering(emitter).lower(); }

}  // namespace tdsim::logical::jit
