// Translates vector instructions.
//
// Inline code is specialised for one vtype and one vl: those that the block has set, or else those that the hart has
// now. One comparison checks both. If it fails, or if there is no inline code for the instruction, C++ executes it.
#pragma once

#include <functional>
#include <optional>

#include "jit/vector/calls.hpp"
#include "jit/vector/emitter.hpp"
#include "jit/warming_lowering.hpp"
#include "tdsim/isa/semantics.hpp"

namespace tdsim::logical::jit {

class VectorLowering {
 public:
  /// Emits the checks for an access of so many bytes at rs1, and returns its host operand, which does not use rax. If
  /// caches are being warmed, it leaves the guest address in rcx.
  using CheckedOperand = std::function<x86::Mem(uint32_t size, bool to_store)>;

  /// The hart must be at the block's first instruction. `warming` is null unless caches are being warmed.
  VectorLowering(Block& block, const isa::Hart& hart, VectorCalls& calls, WarmingLowering* warming,
                 CheckedOperand checked_operand);

  /// Emits the block's current instruction, which must be a vector one.
  void lower();
  /// Emits the current CSR instruction if it is a common one of the V extension, and otherwise returns false.
  bool lower_csr(isa::CsrChange change);

 private:
  void require_registers();
  void configure(const isa::VectorConfiguration& wanted);
  void call_in_hot_code();
  /// Returns false, and emits nothing, if there is no inline code. Otherwise it emits a jump for a failed check, and
  /// gives the offset of that jump's end.
  bool emit_version(const isa::VectorInstruction& instruction, uint32_t length, const VectorFallback& fallback,
                    uint32_t& check);
  bool lower_access(VectorEmitter& emitter);

  Block& block_;
  x86::Assembler& code_;
  const VectorFrame& frame_;
  const isa::Hart& hart_;
  VectorCalls& calls_;
  WarmingLowering* warming_;
  CheckedOperand checked_operand_;

  isa::VectorType likely_type_;
  uint32_t likely_length_;
  /// If this is false, there is also inline code for the longest vl, since a loop may just now be at its end.
  bool is_length_certain_ = false;
  bool has_registers_ = false;
};

}  // namespace tdsim::logical::jit
