#include "uncore.hpp"

#include "cache_wiring.hpp"

namespace tdsim::core {

using tables::CacheId;

Uncore::Uncore(const machine::Machine& machine, const Wiring& wiring)
    : counters_(wiring.counters),
      agent_(wiring.agent),
      takes_prefetches_(machine.prefetches_into(machine.l2) || machine.prefetches_into(machine.l3)),
      alarm_(&wiring.alarm),
      memory_(machine.memory, wiring.ports.rows ? &*wiring.ports.rows : nullptr),
      prefetches_({CacheId::l2, CacheId::l3}, {wiring.ports, caches_, wiring.translator, counters_, alarm_}) {
  tables::Ports& ports = wiring.ports;
  if (agent_ == nullptr && machine.dram.exists())
    dram_.emplace(machine, ports.refresh ? &*ports.refresh : nullptr, alarm_);
  if (ports.l3) l3_.emplace(*ports.l3, wiring_of(machine, CacheId::l3, outer_level(false), agent_));
  if (ports.l2) l2_.emplace(*ports.l2, wiring_of(machine, CacheId::l2, l3_ ? *l3_ : outer_level(false), agent_));
  TimedCache* const shared = agent_ != nullptr ? agent_->shared_cache() : nullptr;
  if (shared != nullptr) shared->add_core(counters_);
  caches_.at(static_cast<size_t>(CacheId::l2)) = l2_ ? &*l2_ : shared;
  caches_.at(static_cast<size_t>(CacheId::l3)) = l3_ ? &*l3_ : shared;
  for (std::optional<TimedCache>* own : {&l2_, &l3_}) {
    if (*own) (*own)->show_evictions_to(prefetches_);
  }
}

/// Instruction fetch takes no part in coherence, so on a chip it goes straight to the shared level.
Level& Uncore::outer_level(bool is_for_code) {
  if (agent_ != nullptr) return is_for_code ? agent_->shared_level() : *agent_;
  return dram_ ? static_cast<Level&>(*dram_) : memory_;
}

void Uncore::advance(Cycle now) {
  alarm_.clear();
  if (dram_) dram_->advance(now);
  prefetches_.advance(now);
}

void Uncore::reset(Cycle now) {
  if (l2_) l2_->reset();
  if (l3_) l3_->reset();
  memory_.reset();
  if (dram_) dram_->reset(now);
  prefetches_.reset(now);
  // Whatever is restored next sets the alarm at the first call of `advance`.
  alarm_.clear();
  if (dram_ || takes_prefetches_) alarm_.set_by(now);
}

}  // namespace tdsim::core
