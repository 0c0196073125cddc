// Finds out by execution which registers are live after a visit. The ABI alone cannot tell: no signature says whether a
// function has a result, and a compiler may keep a value in any register that it knows the original to leave alone.
#pragma once

#include <bitset>
#include <optional>
#include <string_view>

#include "tdsim/guest/process.hpp"
#include "vector_liveness.hpp"

namespace tdsim::substitute {

using RegisterSet = std::bitset<isa::register_count>;

/// The registers that the calling convention requires a function to preserve.
RegisterSet preserved_registers();

/// Runs the process on until each suspect register has been read or overwritten. Returns the first that is read, unless
/// that is a vector register, which `vectors` has afterwards.
std::optional<isa::Register> first_used(guest::Process& process, RegisterSet suspects, VectorLiveness& vectors);

}  // namespace tdsim::substitute
