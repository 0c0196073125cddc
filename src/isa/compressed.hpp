// The C, Zcb and Zcmop extensions: 16-bit abbreviations of ordinary instructions.
#pragma once

#include <cstdint>

#include "tdsim/isa/instruction.hpp"

namespace tdsim::isa {

/// Gives the opcode, registers and immediate of the instruction that `half` stands for.
Instruction expand_compressed(uint16_t half);
/// Returns Zcb or Zcmop for a legal `half` of theirs, and otherwise the empty set.
ExtensionSet extension_of_compressed(uint16_t half);

}  // namespace tdsim::isa
