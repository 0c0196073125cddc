// Which of the registers that a visit leaves the program goes on to use. No signature says whether a function has a
// result, and a compiler may keep a value in any register that it knows the original to leave alone.
#pragma once

#include <bitset>
#include <optional>
#include <string_view>

#include "tdsim/guest/process.hpp"

namespace tdsim::substitute {

using RegisterSet = std::bitset<isa::register_count>;

/// Those that the calling convention has a function leave as they were.
RegisterSet preserved_registers();

/// Runs the process on, until each has been read or overwritten. Returns the first that is read.
std::optional<isa::Register> first_used(guest::Process& process, RegisterSet suspects);

}  // namespace tdsim::substitute
