// The AVX2 code for each operation on elements.
#pragma once

#include "jit/vector/emitter.hpp"

namespace tdsim::logical::jit {

/// The operands of one chunk. x is in `result`, and the operation leaves its value there. It may clobber `spare`.
struct HostLanes {
  x86::Vec result;
  x86::Vec spare;
  asmjit::Operand y;  ///< Either `spare`, or memory.
  x86::Mem z;
  unsigned width = 0;
  /// Whether y is a shift amount for all lanes, in 64 bits. It is followed by the width minus that amount.
  bool has_one_amount = false;
};

/// Each returns false if the host has no short code for the operation. A comparison gives all ones where it holds.
bool emit_operation(VectorEmitter& emitter, isa::IntegerOperation operation, const HostLanes& lanes);
bool emit_operation(VectorEmitter& emitter, isa::FloatOperation operation, const HostLanes& lanes);

}  // namespace tdsim::logical::jit
