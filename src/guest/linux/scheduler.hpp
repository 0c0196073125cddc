// Threads take turns on the one hart, by instruction count.
#pragma once

#include <cstdint>
#include <optional>

#include "linux/system.hpp"

namespace tdsim::guest {

/// Puts the running thread to sleep. A system call returns what this does.
std::nullopt_t block(System& system, const Wait& wait);
/// Ends a thread's wait, and gives its system call a result.
void wake(System& system, Thread& thread, int64_t result);
/// Ends a thread's wait, and has it make its system call again.
void retry(System& system, Thread& thread);
/// Lets every thread that waits for a descriptor look again.
void retry_descriptor_waits(System& system);
/// Returns how many threads woke.
int64_t wake_futex(System& system, Address futex, int64_t most, uint32_t bits = ~uint32_t{0});

void end_process(System& system, Ending ending);

/// Ends every visit to the kernel: fires timers, chooses a thread, delivers its signals and sets the next deadline.
/// Throws Error if no thread can ever run again.
void return_to_user(System& system);

}  // namespace tdsim::guest
