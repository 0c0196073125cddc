// Instructions as people read them.
#pragma once

#include <string>

#include "tdsim/isa/instruction.hpp"
#include "tdsim/support/units.hpp"

namespace tdsim::isa {

/// As the ABI has it.
std::string_view name_of(Register number);

/// With no pseudo-instructions. A compressed one is shown as the one that it abbreviates.
std::string disassemble(const Instruction& instruction, Address pc);

}  // namespace tdsim::isa
