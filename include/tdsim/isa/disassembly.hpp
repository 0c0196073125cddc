// Formats instructions as assembly language.
#pragma once

#include <string>

#include "tdsim/isa/instruction.hpp"
#include "tdsim/support/units.hpp"

namespace tdsim::isa {

/// The register's ABI name, such as "a0".
std::string_view name_of(Register number);

/// Uses no pseudo-instructions. A compressed instruction is shown as the one that it abbreviates.
std::string disassemble(const Instruction& instruction, Address pc);

/// Spells a value of vtype as an operand of vsetvli, such as "e32,m1,ta,ma".
std::string describe_vector_type(uint64_t bits);

}  // namespace tdsim::isa
