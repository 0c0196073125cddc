// Clocks, which all derive from the instruction count, and the timers that send signals by them.
#pragma once

#include <cstdint>

#include "linux/system.hpp"

namespace tdsim::guest {

/// The clock that a clockid_t names. Throws Failure if none.
Clock clock_named(const System& system, int64_t id);
uint64_t read_clock(const System& system, const Clock& clock);

void fire_timers(const System& system);
/// When a timer next expires if the running thread goes on.
uint64_t next_expiry(const System& system);
/// When one next sends a signal while no thread runs. A signal that is ignored or already pending would change nothing.
uint64_t next_wakening(const System& system);

}  // namespace tdsim::guest
