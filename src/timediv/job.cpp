#include "tdsim/timediv/job.hpp"

#include <numeric>

#include "tdsim/timediv/policy.hpp"

namespace tdsim::timediv {

double RankUsage::busy() const {
  return std::accumulate(seconds.begin(), seconds.begin() + static_cast<ptrdiff_t>(Activity::waiting), 0.0);
}

tables::BranchHistory Job::warm(tables::Tables& tables) const {
  if (!departure.tables.tables.empty()) departure.tables.whole().copy_tables_to(tables);
  return departure.history;
}

Outlook Outlook::at_start(const Job& job, int ranks) {
  const machine::StoreSets& sets = job.machine.store_sets;
  return {.ranks = ranks, .begin = job.begin, .horizon = job.begin, .grain = sets.entries != 0 ? sets.period : 1};
}

}  // namespace tdsim::timediv
