// Floating point on the host's own unit.
//
// x86 rounds and raises flags as RISC-V does, so the guest's rounding mode goes in MXCSR and its flags accrue there.
// They differ over NaNs, conversions that overflow and rounding ties away. Those cases leave for the interpreter,
// having raised no flag that it will not raise too.
#pragma once

#include <cstdint>

#include "jit/block.hpp"
#include "tdsim/isa/float.hpp"

namespace tdsim::logical::jit {

/// Emits the block's current instruction. False if it has no native form, and then nothing was emitted.
bool lower_float(Block& block, isa::FloatOperation operation, bool single);

void load_float(Block& block, x86::Mem source, bool single);

constexpr bool host_has(isa::Rounding rounding) { return rounding < isa::Rounding::nearest_away; }
/// With no flag raised.
uint32_t mxcsr_for(isa::Rounding rounding);
isa::FloatFlags flags_in(uint32_t mxcsr);

}  // namespace tdsim::logical::jit
