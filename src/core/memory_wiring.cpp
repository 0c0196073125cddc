// Builds a core's memory system from the machine's settings.
#include "cache_wiring.hpp"
#include "memory_system.hpp"

namespace tdsim::core {

using tables::CacheId;

MemorySystem::MemorySystem(const machine::Machine& machine, tables::Ports& ports, machine::Counters& counters,
                           CoherenceAgent* agent)
    : counters_(counters),
      agent_(agent),
      map_(machine.paging),
      is_blocking_(machine.l1d.is_blocking),
      fills_speculatively_(machine.core.wrong_path_fills == machine::WrongPathFills::first_level),
      itlb_overlaps_(machine.itlb.overlaps && !map_.exists()),
      dtlb_overlaps_(machine.dtlb.overlaps && !map_.exists()),
      splits_(machine.core.split_penalty != 0),
      split_penalty_(machine.core.split_penalty),
      uncore_(machine, {ports, counters, agent, alarm_, *this}),
      l1d_(ports.l1d, wiring_of(machine, CacheId::l1d, *level_below(CacheId::l1d, machine, ports), agent)),
      l1i_(ports.l1i, wiring_of(machine, CacheId::l1i, *level_below(CacheId::l1i, machine, ports), agent)),
      itlb_(ports.itlb, tlb_wiring(CacheId::itlb, machine, ports)),
      dtlb_(ports.dtlb, tlb_wiring(CacheId::dtlb, machine, ports)),
      prefetches_({CacheId::l1i, CacheId::l1d}, {ports, first_levels_, *this, counters, alarm_, &uncore_}),
      observer_(prefetches_.has_prefetchers() || uncore_.inside().prefetches().has_prefetchers() ? &prefetches_
                                                                                                 : nullptr) {
  for (TimedCache* cache : {&l1i_, &l1d_}) cache->show_evictions_to(prefetches_);
  listeners_.emplace_back(*this, CacheId::l1i, l1i_);
  listeners_.emplace_back(*this, CacheId::l1d, l1d_);
  listeners_.emplace_back(*this, CacheId::itlb, itlb_);
  listeners_.emplace_back(*this, CacheId::dtlb, dtlb_);
  // A private L2's announcements may let its waiting misses go on to a shared cache, whose prefetcher must see them.
  if (agent != nullptr && ports.l2) listeners_.emplace_back(*this, CacheId::l2, *uncore_.inside().l2());
  if (agent != nullptr) agent->attach(ports.l1d, ports.l2 ? &*ports.l2 : nullptr);
}

TimedCache::Wiring MemorySystem::tlb_wiring(CacheId tlb, const machine::Machine& machine, tables::Ports& ports) {
  const bool is_for_data = tlb == CacheId::dtlb;
  const machine::Tlb& settings = is_for_data ? machine.dtlb : tlb == CacheId::itlb ? machine.itlb : machine.l2tlb;
  return {.counters = tables::counters_of::cache(tlb),
          .cause = tlb == CacheId::itlb ? Cause::l1d : Cause::dtlb,
          .hit_latency = is_for_data ? 1U : 0U,
          .miss_latency = settings.miss_latency + (is_for_data && !dtlb_overlaps_ ? 1 : 0),
          .next = level_below(tlb, machine, ports),
          .may_be_pending = map_.exists()};
}

/// Returns the level that serves the misses of a first-level cache or a TLB. The first call that needs the second TLB
/// level or the walker constructs it, which is why those members are declared before the first levels. Without page
/// tables a walk is only a latency, and the level is null.
Level* MemorySystem::level_below(CacheId cache, const machine::Machine& machine, tables::Ports& ports) {
  const std::optional<CacheId> next = ports.topology().next(cache);
  if (next == CacheId::l1d) return &unified_;
  if (next == CacheId::l2) return &uncore_.l2_level();
  if (next == CacheId::l2tlb)
    return l2tlb_ ? &*l2tlb_ : &l2tlb_.emplace(*ports.l2tlb, tlb_wiring(*next, machine, ports));
  if (!tables::is_tlb(cache)) return &uncore_.inside().outer_level(cache == CacheId::l1i);
  if (!map_.exists()) return nullptr;
  if (walker_) return &*walker_;
  Level& source = machine.paging.source == machine::WalkSource::l1d ? l1d_
                  : ports.l2                                        ? uncore_.l2_level()
                                                                    : agent_->shared_level();
  return &walker_.emplace(machine.paging, ports, source, counters_, alarm_);
}

}  // namespace tdsim::core
