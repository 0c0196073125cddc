// Starts a process from a snapshot.
#pragma once

#include "linux/system.hpp"

namespace tdsim::guest {

/// In place of `start_program`. The process is then in the midst of its own code, and must not return from the kernel.
void restore_program(const System& system, const Command& command);

}  // namespace tdsim::guest
