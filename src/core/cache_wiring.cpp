#include "cache_wiring.hpp"

namespace tdsim::core {
namespace {

using machine::Counter;
using tables::CacheId;

/// If bandwidth is limited anywhere below, outstanding misses could pile up without bound. So a cache with no limit of
/// its own then gets the largest that a setting allows.
size_t mshrs_of(const machine::Machine& machine, const machine::Cache& cache) {
  constexpr size_t max_mshrs = 1024;
  const bool is_limited = machine.dram.exists() || machine.memory.burst + machine.memory.banks + machine.l2.mshrs +
                                                           machine.l3.mshrs + machine.l2.bandwidth +
                                                           machine.l3.bandwidth !=
                                                       0;
  return cache.mshrs != 0 ? cache.mshrs : is_limited ? max_mshrs : TimedCache::no_limit;
}

TrafficCounters traffic_counters_of(CacheId cache) {
  using Requests = TrafficCounters::Requests;
  switch (cache) {
    case CacheId::l1i: return {"l1i.fills", "l1i.fill_cycles", "l1i.filling_cycles"};
    case CacheId::l1d: return {"l1d.fills", "l1d.fill_cycles", "l1d.filling_cycles"};
    case CacheId::l2:
      return {"l2.fills", "l2.fill_cycles", "l2.filling_cycles",
              Requests{"l2.demand_accesses", "l2.demand_misses", "l2.prefetch_accesses", "l2.writeback_accesses"}};
    default:
      return {"l3.fills", "l3.fill_cycles", "l3.filling_cycles",
              Requests{"l3.demand_accesses", "l3.demand_misses", "l3.prefetch_accesses", "l3.writeback_accesses"}};
  }
}

}  // namespace

TimedCache::Wiring wiring_of(const machine::Machine& machine, CacheId cache, Level& next, CoherenceAgent* agent) {
  const machine::Cache& settings = tables::settings_of(cache, machine);
  const tables::Topology topology(machine);
  const bool is_for_code = cache == CacheId::l1i;
  const bool has_prefetches = machine.prefetches_into(settings);
  const tables::Plugin* plugin = tables::find_plugin(settings.prefetcher.kind);
  std::function<void(tables::Line)> on_eviction;
  if (agent != nullptr && !is_for_code) on_eviction = [agent](tables::Line line) { agent->note_eviction(line); };
  return {.counters = tables::counters_of::cache(cache),
          .cause = cache == CacheId::l2   ? Cause::l2
                   : cache == CacheId::l3 ? Cause::l3
                                          : Cause::l1d,
          .hit_latency = is_for_code ? 0 : settings.latency,
          // Without prefetches, fetch has too few misses to need a limit.
          .mshrs = is_for_code && !has_prefetches && settings.mshrs == 0 ? TimedCache::no_limit
                                                                         : mshrs_of(machine, settings),
          .next = &next,
          .on_eviction = on_eviction,
          .is_inclusive = topology.is_inclusive(cache),
          .has_exclusive_next = topology.has_exclusive_next(cache),
          .bandwidth = settings.bandwidth,
          .slices = settings.slices,
          .observed_as = settings.prefetcher.exists() ? std::optional(cache) : std::nullopt,
          .has_prefetches = has_prefetches,
          .may_be_pending = machine.dram.exists(),
          .traffic = machine.core.extended_counters ? std::optional(traffic_counters_of(cache)) : std::nullopt,
          .writeback_penalty = settings.writeback_penalty,
          .swaps_victims = topology.has_exclusive_next(cache) && !topology.is_inclusive(CacheId::l3),
          .shows_evictions = plugin != nullptr && plugin->entry->prefetcher.evict != nullptr};
}

}  // namespace tdsim::core
