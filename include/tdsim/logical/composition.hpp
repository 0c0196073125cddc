// Lets stretches of a run warm the memory system at the same time.
//
// After two stretches, an LRU set holds the lines that the second has used, and behind them those of the first. So the
// tables after both follow from the tables after each, the second from cold. For one cache that is exact. In a
// hierarchy it is so only if the second stretch replaces nearly every line: a cold cache takes in a prefetched line
// that a warm one had already, and cannot tell whether a line was dirty.
//
// The first level soon loses all trace of its past, and passes few accesses on. So it can also *filter* a stretch for
// one rank that takes the lower levels through the whole run.
#pragma once

#include "tdsim/tables/tables.hpp"

namespace tdsim::logical {

/// Whether the first level is LRU, and what it does depends on nothing below it.
bool can_filter(const tables::Tables& tables);
/// Whether the lower levels are LRU too, with no plug-in.
bool can_compose_lower_levels(const tables::Tables& tables);

// These take `earlier` through the stretch that has warmed `later` from cold. They change `later` too.

void compose_first_level(tables::Tables& earlier, tables::Tables& later);
void compose_lower_levels(tables::Tables& earlier, tables::Tables& later);

}  // namespace tdsim::logical
