#include "tdsim/tables/tables.hpp"

#include "catalog.hpp"
#include "plugins/cache_plugin.hpp"
#include "tdsim/tables/prefetch_plugin.hpp"

namespace tdsim::tables {
namespace {

machine::Cache walk_cache_of(const machine::Paging& paging) {
  return {.size = paging.exists() ? paging.walk_cache : 0, .ways = paging.walk_cache, .line = 1};
}

std::string section_of(CacheId id) {
  return std::array{"l1i", "l1d", "l2", "l3", "itlb", "dtlb", "l2tlb"}.at(static_cast<size_t>(id));
}

machine::Cache cache_or_tlb(CacheId id, const machine::Machine& machine) {
  if (!is_tlb(id)) return settings_of(id, machine);
  return (id == CacheId::itlb ? machine.itlb : id == CacheId::dtlb ? machine.dtlb : machine.l2tlb).as_cache();
}

CachePlugin::Rules rules_for(CacheId id, const machine::Machine& machine) {
  if (id != CacheId::l2 && id != CacheId::l3) return {};
  const machine::Cache& cache = settings_of(id, machine);
  const machine::Cache& above = id == CacheId::l3 ? machine.l2 : machine.l1d;
  // The directory of a chip takes every line that a core reads to be in its last private cache.
  const bool is_private = machine.core.count > 1 && id == CacheId::l2 && machine.l3.size + machine.l3.shared_size != 0;
  const size_t lines_above = (is_private ? 1 : machine.core.count) * above.size / above.line;
  return {.may_bypass = cache.inclusion != machine::Inclusion::inclusive && !is_private,
          .sources = cache.inclusion == machine::Inclusion::exclusive
                         ? std::min<size_t>(4 + 2 * lines_above / cache.sets(), 256)
                         : 0};
}

}  // namespace

template <class T>
std::unique_ptr<T> Tables::listed(std::unique_ptr<T> table) {
  if (!table) return table;
  all_.push_back(table.get());
  if (table->plugin && table->plugin->has_counters()) with_counters_.push_back(table.get());
  if (table->plugin && !table->plugin->plugin().path.empty()) table->user_code = table->plugin->plugin().title();
  return table;
}

std::shared_ptr<PluginInstance> Tables::instance_for(std::string_view key) const {
  const auto use = std::ranges::find(plugin_uses_, key, &PluginUse::key);
  return use != plugin_uses_.end() ? make_instance(*use) : nullptr;
}

std::unique_ptr<CacheTable> Tables::add_cache(CacheId id, const machine::Machine& machine, bool has_next_level) {
  const machine::Cache cache = cache_or_tlb(id, machine);
  auto instance = cache.exists() ? instance_for(section_of(id) + ".replacement") : nullptr;
  if (!instance) return listed(make_cache(cache, has_next_level));
  return listed(std::make_unique<CachePlugin>(instance, CacheShape(cache, has_next_level), rules_for(id, machine)));
}

std::unique_ptr<Table> Tables::add_prefetcher(CacheId id, const machine::Machine& machine) {
  const machine::Cache& cache = settings_of(id, machine);
  auto instance = instance_for(section_of(id) + ".prefetcher");
  if (!instance) return listed(make_prefetcher(cache));
  return listed(std::make_unique<PrefetchPlugin>(instance, address_map, cache.prefetcher.translates));
}

std::unique_ptr<BranchPlugin> Tables::add_branch_plugin(std::string_view key, const machine::Machine& machine) {
  auto instance = instance_for(key);
  return instance ? listed(std::make_unique<BranchPlugin>(instance, machine.predictor.return_stack != 0)) : nullptr;
}

Tables::Tables(const machine::Machine& machine)
    : plugin_uses_(plugins_in(machine)),
      topology(machine),
      address_map(machine.paging),
      direction(make_direction(machine.predictor)),
      targets(machine.btb),
      returns(machine.predictor.return_stack),
      indirect(find_plugin(machine.predictor.indirect) != nullptr ? 0 : machine.predictor.indirect_entries),
      l1i(add_cache(CacheId::l1i, machine, false)),
      l1d(add_cache(CacheId::l1d, machine, topology.next(CacheId::l1d) || topology.has_dram)),
      l2(add_cache(CacheId::l2, machine, topology.next(CacheId::l2) || topology.has_dram)),
      l3(add_cache(CacheId::l3, machine, topology.has_dram)),
      itlb(add_cache(CacheId::itlb, machine, false)),
      dtlb(add_cache(CacheId::dtlb, machine, false)),
      l2tlb(add_cache(CacheId::l2tlb, machine, false)),
      rows(listed(machine.has_banks() ? std::make_unique<OpenRows>(machine.memory) : nullptr)),
      store_sets(
          listed(machine.store_sets.entries != 0 ? std::make_unique<StoreSets>(machine.store_sets.entries) : nullptr)),
      l1d_prefetcher(add_prefetcher(CacheId::l1d, machine)),
      l2_prefetcher(add_prefetcher(CacheId::l2, machine)),
      l1i_prefetcher(add_prefetcher(CacheId::l1i, machine)),
      l3_prefetcher(add_prefetcher(CacheId::l3, machine)),
      walk_cache(listed(make_cache(walk_cache_of(machine.paging), false))),
      refresh(listed(topology.has_dram && machine.dram.refresh != machine::Refresh::off
                         ? std::make_unique<RefreshTimers>(machine)
                         : nullptr)),
      micro_targets(listed(machine.micro_btb.entries != 0 && machine.btb.penalty != 0
                               ? std::make_unique<TargetBuffer>(machine.micro_btb)
                               : nullptr)),
      direction_plugin(add_branch_plugin("predictor.kind", machine)),
      indirect_plugin(add_branch_plugin("predictor.indirect", machine)),
      btb_plugin(add_branch_plugin("btb.kind", machine)) {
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
    cache(id)->has_prefetches = true;
    // A plug-in is told which lines were prefetched, so there that bit can change the timing.
    if (const PrefetchTable* own = prefetcher_of(id); own != nullptr && own->plugin) continue;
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
