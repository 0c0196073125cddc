// Copies the representatives out of a trace, each after its warm-up.
//
// The warm-up is the last store to each line since the previous representative, and its last fetch or load if that came
// later, in their order. That leaves any first-level LRU cache with the lines that all of those records would.
#pragma once

#include "tdsim/trace/reader.hpp"
#include "tdsim/trace/writer.hpp"

namespace tdsim::trace {

/// Takes the number of each sub-trace's first record, and after those the number of records.
void write_excerpts(Reader& trace, const Selection& selection, const std::vector<uint64_t>& starts, Writer& writer);

/// The most lines in one warm-up. It has room for lines that are both written and read, and for uneven sets.
inline uint64_t longest_warm_up(uint64_t smallest_line, uint64_t largest_cache) {
  return 2 * largest_cache / smallest_line;
}

}  // namespace tdsim::trace
