// Turns expressions into x86-64 code.
#pragma once

#include "jit/block.hpp"
#include "jit/expression.hpp"

namespace tdsim::logical::jit {

/// Emits `guest = value`. Uses rax and rcx.
void assign(Block& block, isa::Register guest, const Node& value);

/// Gives a host register that holds the value: a guest's own, or else `scratch`, which is rax. A constant or a
/// register by itself touches nothing else, and may also go in rcx.
x86::Gp evaluate(Block& block, const Node& value, const x86::Gp& scratch);

/// Compares two registers or zeros, and gives the host's condition for the guest's. Uses rax.
x86::CondCode compare(Block& block, isa::Condition condition, const Node& a, const Node& b);

}  // namespace tdsim::logical::jit
