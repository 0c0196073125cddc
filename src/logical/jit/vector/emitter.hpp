// What the lowerings of vector instructions share. While one runs, rax points to the guest's vector registers, and
// ymm0, ymm1 and rcx are scratch.
#pragma once

#include <bit>

#include "jit/block.hpp"
#include "tdsim/isa/vector.hpp"

namespace tdsim::logical::jit {

using HostInstruction = x86::Inst::Id;

/// Where inline code goes to have C++ execute its instruction after all.
struct VectorFallback {
  const std::byte* from_start;
  const std::byte* from_element;  ///< The elements before the one in cx must be done.
};

/// One instruction that is being lowered, for one value of vl.
class VectorEmitter {
 public:
  VectorEmitter(Block& current, const isa::VectorInstruction& resolved, uint32_t vl, VectorFallback slow)
      : block(current),
        code(current.code),
        constants(current.frame.vector),
        instruction(resolved),
        length(resolved.length_given(vl)),
        fallback(slow) {}

  /// Whether so many bytes are whole chunks, or one short chunk that the host can move at once.
  static bool is_regular(uint32_t bytes) {
    return bytes <= max_inline_bytes && (bytes % chunk_bytes == 0 || std::has_single_bit(bytes)) && bytes != 0;
  }
  static size_t log_of(unsigned width) { return static_cast<size_t>(std::countr_zero(width)); }

  /// Host register 0 or 1, wide enough for so many bytes.
  static x86::Vec host(unsigned number, uint32_t bytes) {
    return bytes > 16 ? x86::Vec(x86::ymm(number)) : x86::Vec(x86::xmm(number));
  }
  x86::Mem at(const isa::RegisterGroup& group, uint32_t offset = 0) const {
    return x86::ptr(x86::rax, static_cast<int32_t>(group.first * instruction.register_bytes + offset));
  }
  x86::Mem at(const VectorFrame::Chunk& chunk) const { return resized(block.frame.at(chunk), 0); }

  void point_to_registers() { code.mov(x86::rax, block.frame.at(constants.registers)); }

  /// Loads exactly so many bytes. From 4 on, the rest of the host register is cleared.
  void load(const x86::Vec& into, const x86::Mem& from, uint32_t bytes) {
    if (bytes >= 4) return void(code.emit(move_of(bytes), into, resized(from, bytes)));
    code.emit(bytes == 2 ? x86::Inst::kIdVpinsrw : x86::Inst::kIdVpinsrb, into, into, resized(from, bytes), 0);
  }
  void store(const x86::Mem& into, unsigned number, uint32_t bytes) {
    if (bytes >= 4) return void(code.emit(move_of(bytes), resized(into, bytes), host(number, bytes)));
    code.emit(bytes == 2 ? x86::Inst::kIdVpextrw : x86::Inst::kIdVpextrb, resized(into, bytes), x86::xmm(number), 0);
  }
  /// The number of bytes must be regular.
  void copy(const x86::Mem& into, const x86::Mem& from, uint32_t bytes) {
    const uint32_t step = std::min(bytes, chunk_bytes);
    for (uint32_t offset = 0; offset < bytes; offset += step) {
      load(host(0, step), displaced(from, offset), step);
      store(displaced(into, offset), 0, step);
    }
  }

  /// Writes the bits of rcx to a word of the mask in vd, as far as they lie below vl. It clobbers rcx.
  void store_mask_word(uint32_t word) {
    const x86::Mem destination = resized(at(instruction.vd, 8 * word), 8);
    if (length >= 64 * word + 64) return void(code.mov(destination, x86::rcx));
    code.xor_(x86::rcx, destination);
    keep_bits_below_length(word);
    code.xor_(destination, x86::rcx);
  }
  void keep_bits_below_length(uint32_t word) {
    if (length >= 64 * word + 64) return;
    code.shl(x86::rcx, 64 - length % 64);
    code.shr(x86::rcx, 64 - length % 64);
  }

  /// Runs `emit` with rdx as one more scratch register. That code must not leave.
  void borrowing_rdx(auto emit) {
    const x86::Mem saved = block.frame.at(block.frame.spills[0]);
    code.mov(saved, x86::rdx);
    emit();
    code.mov(x86::rdx, saved);
  }

  /// Reads the scalar or immediate operand into rcx. A floating-point one that is not NaN-boxed takes the fallback.
  void read_scalar() {
    if (instruction.second == isa::SecondSource::immediate) return void(code.mov(x86::rcx, instruction.immediate));
    if (instruction.second == isa::SecondSource::real && instruction.vs1.width < 8) {
      block.read_register(x86::rcx, instruction.decoded.rs1);
      code.sar(x86::rcx, 8 * instruction.vs1.width);
      code.inc(x86::rcx);
      code.jnz(fallback.from_start);
    }
    block.read_register(x86::rcx, instruction.decoded.rs1);
  }

  Block& block;
  x86::Assembler& code;
  const VectorFrame& constants;
  const isa::VectorInstruction& instruction;
  const uint32_t length;
  const VectorFallback fallback;

 private:
  static HostInstruction move_of(uint32_t bytes) {
    return bytes == 4 ? x86::Inst::kIdVmovd : bytes == 8 ? x86::Inst::kIdVmovq : x86::Inst::kIdVmovdqu;
  }
};

// Each returns false if it has no inline code for the instruction. The caller then discards what it has emitted.

/// For the elementwise instructions and the conversions.
bool lower_lanes(VectorEmitter& emitter);
/// For the instructions on masks, and the moves.
bool lower_masks_and_moves(VectorEmitter& emitter);

}  // namespace tdsim::logical::jit
