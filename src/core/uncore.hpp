// What lies below a core's first-level caches: the L2, the L3, their prefetchers, and memory. On a chip, the last cache
// and memory are shared, and lie outside it.
#pragma once

#include <optional>

#include "coherence.hpp"
#include "dram.hpp"
#include "main_memory.hpp"
#include "prefetch_unit.hpp"
#include "timed_cache.hpp"

namespace tdsim::core {

class Uncore {
 public:
  struct Wiring {
    tables::Ports& ports;
    machine::Counters& counters;
    CoherenceAgent* agent;  ///< Null for a lone core.
    Alarm& alarm;
    Translator& translator;
  };
  Uncore(const machine::Machine& machine, const Wiring& wiring);

  /// Null unless the core has an L2 of its own.
  TimedCache* l2() { return l2_ ? &*l2_ : nullptr; }
  /// The level behind all the core's own caches.
  Level& outer_level(bool is_for_code);
  PrefetchUnit& prefetches() { return prefetches_; }
  bool has_features() const { return (l2_ && l2_->has_features()) || (l3_ && l3_->has_features()); }

  Cycle next_event() const { return alarm_.cycle(); }
  void advance(Cycle now);
  /// Call this at the end of each segment.
  void report_time(Cycle now) {
    if (dram_) dram_->report_time(now);
  }

  /// Stores queue for MSHRs, but no more than this many.
  static constexpr size_t max_queued_misses = 64;
  Cycle miss_queue_free_at() const { return l2_ ? l2_->mshr_free_at(max_queued_misses) : Cycle(0); }
  bool has_pending_fills() const { return (l2_ && l2_->has_pending_fills()) || (l3_ && l3_->has_pending_fills()); }

  // The state comes in two pieces, since stored pipelines have the second TLB level between them.

  template <class Archive>
  void transfer_caches(Archive& archive) {
    if (l2_) l2_->transfer(archive, &counters_, &prefetches_);
    if (l3_) l3_->transfer(archive, &counters_, &prefetches_);
  }
  template <class Archive>
  void transfer_rest(Archive& archive) {
    dram_ ? dram_->transfer(archive, counters_) : memory_.transfer(archive);
    if (takes_prefetches_) prefetches_.transfer(archive);
  }
  void reset(Cycle now);

 private:
  machine::Counters& counters_;
  CoherenceAgent* agent_;
  bool takes_prefetches_;
  Alarm alarm_;
  MainMemory memory_;
  std::optional<Dram> dram_;
  std::optional<TimedCache> l3_;
  std::optional<TimedCache> l2_;
  PrefetchUnit::Caches caches_{};
  PrefetchUnit prefetches_;
};

}  // namespace tdsim::core
