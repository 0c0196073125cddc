// Threads take turns on the one hart, by instruction count.
#pragma once

#include "linux/system.hpp"

namespace tdsim::guest {

/// Ends every visit to the kernel: fires timers, chooses a thread, delivers its signals and sets the next deadline.
/// Throws Error if no thread can ever run again.
void return_to_user(const System& system);

}  // namespace tdsim::guest
