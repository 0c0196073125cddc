// Runs the whole program before anything else starts, in the functional gear. What is then simulated reads its journal.
// Regions of interest need that, since a later marker can take back what an earlier one began. So do sampling, and
// counting a region of code.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "journal_store.hpp"
#include "tdsim/timediv/sampler.hpp"

namespace tdsim::timediv {

struct Survey {
  /// Without `roi`, and with the beginning, limit and gaps that the markers, --skip and --max come to.
  Job job;
  std::optional<uint64_t> regions;
  Course course;
  std::optional<guest::Ending> ending;
  std::optional<Result::Visited> visited;
};

/// Throws Error if regions are asked for, and the guest marks none.
Survey survey(const Job& job, JournalStore& journal);

}  // namespace tdsim::timediv
