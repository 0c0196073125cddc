#include "memory_system.hpp"

namespace tdsim::core {
namespace {

namespace counters_of = tables::counters_of;

/// Where bandwidth is limited anywhere, requests could pile up without end, so they are limited too.
size_t mshrs_of(const machine::Machine& machine, const machine::Cache& cache) {
  constexpr size_t many = 1024;
  const bool is_limited = machine.memory.burst + machine.memory.banks + machine.l2.mshrs + machine.l3.mshrs != 0;
  return cache.mshrs != 0 ? cache.mshrs : is_limited ? many : TimedCache::no_limit;
}

std::function<void(tables::Line)> telling(Agent* agent) {
  if (agent == nullptr) return nullptr;
  return [agent](tables::Line line) { agent->note_eviction(line); };
}

}  // namespace

TimedCache::Wiring wiring_of(const machine::Machine& machine, const machine::Cache& cache, Level& next) {
  const bool is_second = &cache == &machine.l2;
  return {.counters = is_second ? counters_of::l2 : counters_of::l3,
          .cause = is_second ? Cause::l2 : Cause::l3,
          .hit_latency = cache.latency,
          .mshrs = mshrs_of(machine, cache),
          .next = &next};
}

MemorySystem::MemorySystem(const machine::Machine& machine, tables::Ports& ports, machine::Counters& counters,
                           Agent* agent)
    : counters_(counters),
      agent_(agent),
      reads_tentatively_(machine.core.wrong_path_fills == machine::Reach::first_level),
      itlb_overlaps_(machine.itlb.overlaps),
      dtlb_overlaps_(machine.dtlb.overlaps),
      memory_(machine.memory, ports.rows ? &*ports.rows : nullptr),
      l1d_(ports.l1d, {.counters = counters_of::l1d,
                       .hit_latency = machine.l1d.latency,
                       .mshrs = mshrs_of(machine, machine.l1d),
                       .next = &behind_first_level(machine, ports),
                       .on_eviction = telling(agent)}),
      l1i_(ports.l1i, {.counters = counters_of::l1i, .next = &behind_l1i(machine, ports)}),
      itlb_(ports.itlb, {.counters = counters_of::itlb,
                         .miss_latency = machine.itlb.miss_latency,
                         .next = behind_first_tlbs(machine, ports)}),
      dtlb_(ports.dtlb, {.counters = counters_of::dtlb,
                         .cause = Cause::dtlb,
                         .hit_latency = 1,
                         .miss_latency = machine.dtlb.miss_latency + (dtlb_overlaps_ ? 0 : 1),
                         .next = behind_first_tlbs(machine, ports)}) {
  for (std::optional<TimedCache>* cache : {&l2_, &l3_, &l2tlb_}) {
    if (cache->has_value()) caches_.push_back(&**cache);
  }
  if (ports.l1d_prefetcher) prefetchers_.push_back({&*ports.l1d_prefetcher, &l1d_});
  if (ports.l2_prefetcher) prefetchers_.push_back({&*ports.l2_prefetcher, l2_ ? &*l2_ : &agent->shared_cache()});
  watches_commits_ = !prefetchers_.empty() || mshrs_of(machine, machine.l1d) != TimedCache::no_limit;
  if (agent != nullptr) agent->attach(ports.l1d, ports.l2 ? &*ports.l2 : nullptr);
}

/// Makes those levels when first called.
Level& MemorySystem::behind_first_level(const machine::Machine& machine, tables::Ports& ports) {
  Level& outside = agent_ != nullptr ? static_cast<Level&>(*agent_) : memory_;
  if (ports.l3 && !l3_) l3_.emplace(*ports.l3, wiring_of(machine, machine.l3, outside));
  if (ports.l2 && !l2_) {
    TimedCache::Wiring wiring = wiring_of(machine, machine.l2, l3_ ? *l3_ : outside);
    wiring.on_eviction = telling(agent_);
    l2_.emplace(*ports.l2, std::move(wiring));
  }
  return l2_ ? *l2_ : outside;
}

Level& MemorySystem::behind_l1i(const machine::Machine& machine, tables::Ports& ports) {
  if (machine.fetch_source == machine::FetchSource::l1d) return unified_;
  if (machine.fetch_source == machine::FetchSource::memory) return memory_;
  return agent_ != nullptr && !ports.l2 ? agent_->shared_level() : behind_first_level(machine, ports);
}

Arrival MemorySystem::UnifiedLevel::serve(const Request& request) {
  Arrival arrival = cache.serve(request);
  if (arrival.ready <= request.at + cache.hit_latency()) arrival.ready = request.at;
  return arrival;
}

Level* MemorySystem::behind_first_tlbs(const machine::Machine& machine, tables::Ports& ports) {
  if (ports.l2tlb && !l2tlb_) {
    l2tlb_.emplace(*ports.l2tlb, TimedCache::Wiring{.counters = counters_of::l2tlb,
                                                    .cause = Cause::dtlb,
                                                    .miss_latency = machine.l2tlb.miss_latency});
  }
  return l2tlb_ ? &*l2tlb_ : nullptr;
}

void MemorySystem::confirm_fetch(Address pc, Cycle now) {
  itlb_.confirm_fetch(pc, now, counters_);
  l1i_.confirm_fetch(pc, now, counters_);
}

Arrival MemorySystem::translate_wrongly(Address address, Cycle now) {
  if (!reads_tentatively_) return translate(address, now);
  ++counters_["dtlb.accesses"];
  return dtlb_.read_tentatively(address, now, now, counters_);
}

Arrival MemorySystem::read_wrongly(Address address, Cycle now) {
  if (!reads_tentatively_) return access<true, true>(address, false, now);
  ++counters_["l1d.accesses"];
  const Arrival page = translate_wrongly(address, now);
  const Cycle at = after(page, now);
  return combine(page,
                 agent_ != nullptr ? access_coherently(address, false, true, at, now)
                                   : l1d_.read_tentatively(address, at, now, counters_),
                 now);
}

Arrival MemorySystem::access_coherently(Address address, bool write, bool is_tentative, Cycle at, Cycle now) {
  const Arrival hit{at + l1d_.hit_latency()};
  if (const std::optional<Cycle> ready = agent_->find_under_way(address, write, now))
    return later(hit, {*ready, Cause::coherence});
  const Arrival owned = write ? agent_->own(address, at, now, counters_) : hit;
  return later(is_tentative ? l1d_.read_tentatively(address, at, now, counters_)
                            : l1d_.access(address, write, at, now, counters_),
               owned);
}

void MemorySystem::prefetch(TimedCache& cache, Address address, tables::Prefetches prefetches, Cycle now) {
  for (unsigned index = 0; index < prefetches.count; ++index)
    cache.prefetch(prefetches.address(address, index), now, counters_);
}

void MemorySystem::reset() {
  for (TimedCache* cache : caches_) cache->reset();
  memory_.reset();
}

}  // namespace tdsim::core
