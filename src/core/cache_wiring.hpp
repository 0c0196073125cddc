// Turns a cache's settings into the wiring of its TimedCache.
#pragma once

#include "coherence.hpp"
#include "timed_cache.hpp"

namespace tdsim::core {

/// The cache must not be a TLB. `agent` is null, except for a cache that is private to a core on a chip.
TimedCache::Wiring wiring_of(const machine::Machine& machine, tables::CacheId cache, Level& next,
                             CoherenceAgent* agent = nullptr);

}  // namespace tdsim::core
