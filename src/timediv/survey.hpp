// Finds the regions of interest. A later marker can take back what an earlier one began, so the whole program runs
// first, in the functional gear, and what is then simulated reads its journal.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "journal_store.hpp"
#include "tdsim/timediv/job.hpp"

namespace tdsim::timediv {

struct Survey {
  /// Without `roi`, and with the beginning, limit and gaps that the markers, --skip and --max come to.
  Job job;
  uint64_t regions = 0;
  std::optional<guest::Ending> ending;
};

/// Throws Error if the guest marks no region.
Survey survey(const Job& job, JournalStore& journal);

}  // namespace tdsim::timediv
