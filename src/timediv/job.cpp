#include "tdsim/timediv/job.hpp"

#include "alone.hpp"
#include "tdsim/timediv/policy.hpp"

namespace tdsim::timediv {

guest::Atlas Job::atlas_of(guest::Process& process, guest::Host& host) const {
  if (atlas) return *atlas;
  guest::Atlas found;
  found.update(process.memory(), host);
  return found;
}

tables::BranchHistory Job::warm(tables::Tables& tables) const {
  if (!departure.tables.tables.empty()) departure.tables.whole().copy_tables_to(tables);
  return departure.history;
}

void Job::run_to_begin(guest::Process& process, logical::FastGears& gears, logical::Warmer& warmer) const {
  warmer.history() = warm(warmer.tables());
  run_unmeasured(*this, process, gears, warmer, warming_begins(), begin);
}

Outlook Outlook::at_start(const Job& job, int ranks) {
  const machine::StoreSets& sets = job.machine.store_sets;
  return {.ranks = ranks, .begin = job.begin, .horizon = job.begin, .grain = sets.entries != 0 ? sets.period : 1};
}

}  // namespace tdsim::timediv
