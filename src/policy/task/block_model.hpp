// The analytical model that corrects a sample for an instance with another mix of blocks.
#pragma once

#include "tdsim/logical/blocks.hpp"
#include "tdsim/machine/machine.hpp"

namespace tdsim::policy {

/// Cycles for each instruction of a block, or of the short loop that it is in, when that runs again and again and every
/// access hits. It knows the widths, the window, the units and the dependences. Outside loops, some branches go wrong.
double modelled_cpi(const machine::Machine& machine, const guest::Memory& memory, const logical::Blocks::Block& block);

}  // namespace tdsim::policy
