#include "tdsim/tables/tables.hpp"

#include "catalog.hpp"

namespace tdsim::tables {

Tables::Tables(const machine::Machine& machine)
    : direction(make_direction(machine.predictor)),
      targets(machine.btb),
      returns(machine.predictor.return_stack),
      indirect(machine.predictor.indirect_entries),
      l1i(make_cache(machine.l1i, false)),
      l1d(make_cache(machine.l1d, machine.l2.exists())),
      l2(make_cache(machine.l2, machine.l3.exists())),
      l3(make_cache(machine.l3, false)),
      itlb(make_cache(machine.itlb.as_cache(), false)),
      dtlb(make_cache(machine.dtlb.as_cache(), false)),
      l2tlb(make_cache(machine.l2tlb.as_cache(), false)),
      l1d_prefetcher(make_prefetcher(machine.l1d)),
      l2_prefetcher(make_prefetcher(machine.l2)),
      fetch_source(machine.fetch_source) {
  if (machine.memory.banks != 0) rows = std::make_unique<OpenRows>(machine.memory);
  if (machine.store_sets.entries != 0) store_sets = std::make_unique<StoreSets>(machine.store_sets.entries);
  if (indirect.exists()) direction->keep_whole_history();

  if (l1d_prefetcher) l1d->asides.push_back({CacheAnswer::was_prefetched, *counters_of::l1d.useful_prefetches});
  if (l2 && l2_prefetcher) l2->asides.push_back({CacheAnswer::was_prefetched, *counters_of::l2.useful_prefetches});
  if (l2 && machine.memory.burst == 0) {  // Writing back to memory then takes no time.
    (l3 ? l3 : l2)
        ->asides.push_back({CacheAnswer::evicted_dirty, *(l3 ? counters_of::l3 : counters_of::l2).writebacks});
  }
}

std::vector<Table*> Tables::all() {
  std::vector<Table*> tables{
      direction.get(),    &targets,   &returns,   &indirect,   l1i.get(),  l1d.get(),        l2.get(),
      l3.get(),           itlb.get(), dtlb.get(), l2tlb.get(), rows.get(), store_sets.get(), l1d_prefetcher.get(),
      l2_prefetcher.get()};
  std::erase(tables, nullptr);
  return tables;
}

}  // namespace tdsim::tables
