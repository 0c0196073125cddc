// The locks that threads keep in memory.
#pragma once

#include "linux/system.hpp"

namespace tdsim::guest {

/// Marks the robust locks that the running thread holds as abandoned, and wakes those who wait for it to end.
void release_futexes(const System& system);

}  // namespace tdsim::guest
