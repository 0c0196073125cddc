// Starts a program as execve does.
#pragma once

#include "linux/system.hpp"

namespace tdsim::guest {

/// Maps the program and its dynamic linker, and builds the first stack. Throws Error if it cannot run.
void load_program(System& system, const Command& command);

}  // namespace tdsim::guest
