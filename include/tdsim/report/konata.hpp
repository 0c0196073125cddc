// A stretch of a run, stage by stage, for the pipeline viewer Konata.
#pragma once

#include "tdsim/timediv/job.hpp"

namespace tdsim::report {

inline constexpr uint64_t longest_konata_range = 1'000'000;

/// Instructions, counted from 0 at the job's beginning.
struct KonataRange {
  uint64_t begin = 0;
  uint64_t end = 10'000;
};

/// Rehearses the job in detail as far as the range goes, so the timing is that of the run itself. Throws Error.
std::string konata_trace(const timediv::Job& job, KonataRange range);

}  // namespace tdsim::report
