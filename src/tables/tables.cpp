#include "tdsim/tables/tables.hpp"

#include "catalog.hpp"

namespace tdsim::tables {
namespace {

machine::Cache walk_cache_of(const machine::Paging& paging) {
  return {.size = paging.exists() ? paging.walk_cache : 0, .ways = paging.walk_cache, .line = 1};
}

}  // namespace

template <class T>
std::unique_ptr<T> Tables::listed(std::unique_ptr<T> table) {
  if (table) all_.push_back(table.get());
  return table;
}

Tables::Tables(const machine::Machine& machine)
    : topology(machine),
      address_map(machine.paging),
      direction(make_direction(machine.predictor)),
      targets(machine.btb),
      returns(machine.predictor.return_stack),
      indirect(machine.predictor.indirect_entries),
      l1i(listed(make_cache(machine.l1i, false))),
      l1d(listed(make_cache(machine.l1d, topology.next(CacheId::l1d) || topology.has_dram))),
      l2(listed(make_cache(machine.l2, topology.next(CacheId::l2) || topology.has_dram))),
      l3(listed(make_cache(machine.l3, topology.has_dram))),
      itlb(listed(make_cache(machine.itlb.as_cache(), false))),
      dtlb(listed(make_cache(machine.dtlb.as_cache(), false))),
      l2tlb(listed(make_cache(machine.l2tlb.as_cache(), false))),
      rows(listed(machine.has_banks() ? std::make_unique<OpenRows>(machine.memory) : nullptr)),
      store_sets(
          listed(machine.store_sets.entries != 0 ? std::make_unique<StoreSets>(machine.store_sets.entries) : nullptr)),
      l1d_prefetcher(listed(make_prefetcher(machine.l1d))),
      l2_prefetcher(listed(make_prefetcher(machine.l2))),
      l1i_prefetcher(listed(make_prefetcher(machine.l1i))),
      l3_prefetcher(listed(make_prefetcher(machine.l3))),
      walk_cache(listed(make_cache(walk_cache_of(machine.paging), false))),
      refresh(listed(topology.has_dram && machine.dram.refresh != machine::Refresh::off
                         ? std::make_unique<RefreshTimers>(machine)
                         : nullptr)),
      micro_targets(listed(machine.micro_btb.entries != 0 && machine.btb.penalty != 0
                               ? std::make_unique<TargetBuffer>(machine.micro_btb)
                               : nullptr)) {
  const std::initializer_list<Table*> predictors{direction.get(), &targets, &returns, &indirect};
  for (Table* predictor : predictors) predictor->group = Table::Group::branches;
  all_.insert(all_.begin(), predictors);
  if (indirect.exists()) direction->keep_whole_history();
  if (micro_targets) micro_targets->group = Table::Group::branches;
  declare_stat_bits(machine);
}

// NOLINTNEXTLINE(readability-make-member-function-const): it changes the tables that this struct owns.
void Tables::declare_stat_bits(const machine::Machine& machine) {
  constexpr Response missed = CacheResponse::missed;
  for (const CacheId id : line_caches) {
    if (cache(id) == nullptr || !machine.prefetches_into(settings_of(id, machine))) continue;
    const machine::CacheCounters& counters = counters_of::cache(id);
    cache(id)->stat_bits = {{CacheResponse::was_prefetched, *counters.useful_prefetches, missed, 0},
                            {CacheResponse::was_prefetched, *counters.useless_prefetches, missed, missed}};
  }
  // A writeback to a memory without a bus takes no time, so it is only counted.
  const CacheId last = l3 ? CacheId::l3 : CacheId::l2;
  if (l2 && machine.memory.burst + machine.last_level().writeback_penalty == 0 && !topology.has_dram &&
      !topology.is_inclusive(last))
    cache(last)->stat_bits.push_back(
        {CacheResponse::evicted_dirty, *counters_of::cache(last).writebacks, missed, missed});
}

CacheTable* Tables::cache(CacheId id) const {
  return std::array{&l1i, &l1d, &l2, &l3, &itlb, &dtlb, &l2tlb}.at(static_cast<size_t>(id))->get();
}

PrefetchTable* Tables::prefetcher_of(CacheId id) const {
  if (is_tlb(id)) return nullptr;
  const std::array prefetchers{&l1i_prefetcher, &l1d_prefetcher, &l2_prefetcher, &l3_prefetcher};
  return static_cast<PrefetchTable*>(prefetchers.at(static_cast<size_t>(id))->get());
}

bool Tables::is_in_uncore(const Table& table) const {
  const std::array<const Table*, 6> own{l2.get(),   l3.get(),     l2_prefetcher.get(), l3_prefetcher.get(),
                                        rows.get(), refresh.get()};
  return std::ranges::count(own, &table) != 0;
}

}  // namespace tdsim::tables
