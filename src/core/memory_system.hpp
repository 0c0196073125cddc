// A core's caches, TLBs and prefetchers, wired to each other and to what lies behind them.
#pragma once

#include <optional>
#include <vector>

#include "coherence.hpp"
#include "main_memory.hpp"
#include "timed_cache.hpp"

namespace tdsim::core {

/// For a cache that is not the first.
TimedCache::Wiring wiring_of(const machine::Machine& machine, const machine::Cache& cache, Level& next);

class MemorySystem {
 public:
  /// On a chip the last level and memory are not its own, and it reaches them through an agent.
  MemorySystem(const machine::Machine& machine, tables::Ports& ports, machine::Counters& counters, Agent* agent);

  /// A hit takes no time. The caller counts these accesses, since it leaves out those that stay in one line.
  template <bool Full>
  [[gnu::always_inline]] Arrival fetch(Address pc, Cycle now) {
    const bool is_tentative = Full && reads_tentatively_;
    const Arrival page = itlb_.fetch(pc, is_tentative, now, now, counters_);
    const Arrival line = l1i_.fetch(pc, is_tentative, !Full || itlb_overlaps_ ? now : page.ready, now, counters_);
    return {std::max(page.ready, line.ready), Cause::front_end, page.is_tentative || line.is_tentative};
  }
  void confirm_fetch(Address pc, Cycle now);
  void end_confirming() {
    itlb_.end_confirming();
    l1i_.end_confirming();
  }

  [[gnu::always_inline]] Arrival translate(Address address, Cycle now) {
    ++counters_["dtlb.accesses"];
    return dtlb_.access(address, false, now, now, counters_);
  }

  template <bool Full, bool MayShare>
  [[gnu::always_inline]] Arrival access(Address address, bool write, Cycle now) {
    ++counters_["l1d.accesses"];
    const Arrival page = translate(address, now);
    if (MayShare && agent_ != nullptr && !agent_->lets_through(l1d_.line_of(address), write, now))
      return combine(page, access_coherently(address, write, false, after(page, now), now), now);
    const Arrival line = l1d_.access(address, write, Full ? after(page, now) : now, now, counters_);
    return Full ? combine(page, line, now) : later(line, page);
  }

  // The same for a load on the wrong path.

  Arrival translate_wrongly(Address address, Cycle now);
  Arrival read_wrongly(Address address, Cycle now);

  /// If not, `observe` and `room_in_queues` need not be called.
  bool watches_commits() const { return watches_commits_; }
  /// Shows the prefetchers a load or a store that commits.
  [[gnu::always_inline]] void observe(tables::DataAccess access, Cycle now) {
    for (const Prefetcher& prefetcher : prefetchers_) {
      if (const tables::Answer answer = prefetcher.port->ask(access.question()); answer != 0)
        prefetch(*prefetcher.cache, access.address, tables::Prefetches::of(answer), now);
    }
  }

  TimedCache& data_cache() { return l1d_; }
  /// Stores and prefetches queue for MSHRs. Commit waits until this cycle, so that only so many do.
  Cycle room_in_queues() const {
    constexpr size_t queued = 64;
    return std::max(l1d_.room_for_miss(queued), l2_ ? l2_->room_for_miss(queued) : Cycle(0));
  }
  /// Whether another core has the line and this one has not.
  bool has_lost(Address address) const { return agent_ != nullptr && agent_->has_lost(address); }

  template <class Archive>
  void transfer(Archive& archive) {
    for (TimedCache* cache : caches_) cache->transfer(archive);
    memory_.transfer(archive);
  }

  void reset();

 private:
  struct Prefetcher {
    tables::Port* port;
    TimedCache* cache;
  };

  /// The data cache as the instruction cache's source. Fetch is pipelined, so a hit there costs it no time either.
  struct UnifiedLevel final : Level {
    explicit UnifiedLevel(TimedCache& data_cache) : cache(data_cache) {}
    Arrival serve(const Request& request) override;
    TimedCache& cache;
  };

  Cycle after(Arrival page, Cycle now) const { return dtlb_overlaps_ ? now : page.ready - 1; }
  /// A hit that had to wait for its page is the TLB's doing.
  Arrival combine(Arrival page, Arrival line, Cycle now) const {
    return !dtlb_overlaps_ && line.cause == Cause::l1d && page.ready > now + 1 ? Arrival{line.ready, Cause::dtlb}
                                                                               : later(line, page);
  }
  Arrival access_coherently(Address address, bool write, bool is_tentative, Cycle at, Cycle now);
  void prefetch(TimedCache& cache, Address address, tables::Prefetches prefetches, Cycle now);
  Level& behind_first_level(const machine::Machine& machine, tables::Ports& ports);
  Level& behind_l1i(const machine::Machine& machine, tables::Ports& ports);
  Level* behind_first_tlbs(const machine::Machine& machine, tables::Ports& ports);

  machine::Counters& counters_;
  Agent* agent_;
  bool reads_tentatively_;
  bool itlb_overlaps_;
  bool dtlb_overlaps_;
  bool watches_commits_ = false;
  MainMemory memory_;
  std::optional<TimedCache> l3_;
  std::optional<TimedCache> l2_;
  std::optional<TimedCache> l2tlb_;
  TimedCache l1d_;
  UnifiedLevel unified_{l1d_};
  TimedCache l1i_;
  TimedCache itlb_;
  TimedCache dtlb_;
  std::vector<TimedCache*> caches_{&l1i_, &l1d_, &itlb_, &dtlb_};
  std::vector<Prefetcher> prefetchers_;
};

}  // namespace tdsim::core
