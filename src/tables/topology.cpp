#include "tdsim/tables/topology.hpp"

#include <algorithm>
#include <bit>

#include "tdsim/tables/plugins.hpp"

namespace tdsim::tables {

const machine::Cache& settings_of(CacheId cache, const machine::Machine& machine) {
  return *std::array{&machine.l1i, &machine.l1d, &machine.l2, &machine.l3}.at(static_cast<size_t>(cache));
}

Topology::Topology(const machine::Machine& machine)
    // A DRAM's own part of a read takes about 30 ns.
    : memory_latency(machine.last_level().latency + (machine.dram.exists()
                                                         ? (machine.dram.path_ns + 30) * machine.core.clock_mhz / 1000
                                                         : machine.memory.latency)),
      walk_source(machine.paging.source == machine::WalkSource::l2 ? CacheId::l2 : CacheId::l1d),
      has_dram(machine.dram.exists()),
      splits_accesses(machine.core.split_penalty != 0),
      has_software_prefetch(machine.core.software_prefetch) {
  using enum CacheId;
  if (machine.l2.exists()) at(l1d).next = l2;
  if (machine.l3.exists()) at(l2).next = l3;
  if (machine.l2tlb.entries != 0) at(itlb).next = at(dtlb).next = l2tlb;
  switch (machine.fetch_source) {
    case machine::FetchSource::l2: at(l1i).next = at(l1d).next; break;
    case machine::FetchSource::l1d: at(l1i).next = l1d; break;
    case machine::FetchSource::memory: break;
  }

  for (const CacheId id : line_caches) {
    const machine::Cache& cache = settings_of(id, machine);
    Node& node = at(id);
    // A core on a chip has its own prefetcher for the shared cache, although that is not among its own tables.
    const machine::PrefetchInto into = cache.prefetcher.into;
    node.filled = into == machine::PrefetchInto::l2 ? l2 : into == machine::PrefetchInto::l3 ? l3 : id;
    node.prefetcher_translates = cache.prefetcher.translates;
    node.latency = cache.latency;
    node.mshrs = cache.mshrs;
    if (id >= l2 && cache.size + cache.shared_size != 0) last_level_ = id;
    if (!cache.exists()) continue;
    node.is_inclusive = cache.inclusion == machine::Inclusion::inclusive;
    node.has_exclusive_next =
        id != l1i && node.next && settings_of(*node.next, machine).inclusion == machine::Inclusion::exclusive;
    is_plain &= cache.inclusion == machine::Inclusion::neither && !cache.prefetcher.exists();
  }
  has_vectors = machine.vector.exists();
  has_plugins = std::ranges::any_of(plugins_in(machine), [](const PluginUse& use) { return use.cache.sets != 0; });
  is_plain &= !has_plugins && !machine.paging.exists() && !splits_accesses && !has_software_prefetch &&
              std::has_single_bit(machine.l1d.sets()) && std::has_single_bit(machine.dtlb.as_cache().sets());
}

CacheId Topology::filled_by(CacheId cache, plugin::Level level) const {
  const CacheId own = filled_by(cache);
  if (level == plugin::Level::own || !last_level_) return own;
  return level == plugin::Level::next && own < CacheId::l2 ? CacheId::l2 : *last_level_;
}

}  // namespace tdsim::tables
