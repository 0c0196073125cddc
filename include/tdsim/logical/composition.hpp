// Lets stretches of a run warm the memory system at the same time, each from cold.
//
// After two stretches, an LRU set holds the lines that the second has used, and behind them those of the first. So the
// tables after both follow from the tables after each, with no need for the accesses. For one cache that is exact. In
// a hierarchy it is nearly so: a cold level passes on the first access to each line, where a warm one might have hit.
#pragma once

#include "tdsim/tables/tables.hpp"

namespace tdsim::logical {

/// Whether all caches and TLBs are LRU, and have no plug-in.
bool can_compose(const tables::Tables& tables);
/// Takes the memory group of `earlier` through the stretch that has warmed `later` from cold. It changes `later` too.
void compose(tables::Tables& earlier, tables::Tables& later);

}  // namespace tdsim::logical
