// What can be said of cycles without simulating them.
#pragma once

#include "tdsim/machine/counters.hpp"

namespace tdsim::policy {

/// Cycles from what the logical gear counts, with a penalty for each kind of event. It is rough, and only ever used to
/// group units, or as a first guess that measurement corrects.
double modelled_cycles(const machine::Machine& machine, const machine::Counters& logical);

/// The same for an instruction, if nothing overlapped a miss. It errs high, and so says how much may be at stake.
double serial_cpi(const machine::Machine& machine, const machine::Counters& logical);

/// The part of that, for all instructions, which is for the misses of data and of the lower levels.
double serial_miss_cycles(const machine::Machine& machine, const machine::Counters& counters);

/// Makes an estimated CPI stack add up to the cycles again. With several cores, what is left over is idle.
void settle_stack(const machine::Machine& machine, machine::Counters& counters);

}  // namespace tdsim::policy
