// Threads run at once, each on a hart of its own, while the process is spread over a chip. Time is the chip's.
#pragma once

#include "linux/system.hpp"

namespace tdsim::guest {

/// Takes the running thread off the first hart, and gives every thread that can run a hart if there is one.
void spread_threads(const System& system);
/// Takes all threads off their harts. They take turns on the first again.
void gather_threads(const System& system);

/// Begins a visit to the kernel from the system's CPU.
void enter_from_cpu(const System& system);
/// Ends it: as `return_to_user`, but the CPU may be left idle, and others may be called.
void return_to_cpu(const System& system);
/// Does what time calls for, without disturbing any CPU that it does not concern.
void handle_alarm(const System& system);

/// Has each CPU that runs a thread enter the kernel before it executes anything more.
void call_all_cpus(Kernel& kernel);

}  // namespace tdsim::guest
