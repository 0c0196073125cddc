// A core's first-level caches, TLBs, page walker and prefetchers, wired to each other and to the uncore.
#pragma once

#include <deque>
#include <optional>

#include "build.hpp"
#include "coherence.hpp"
#include "frame_cache.hpp"
#include "page_walker.hpp"
#include "prefetch_unit.hpp"
#include "tdsim/guest/memory.hpp"
#include "timed_cache.hpp"
#include "uncore_boundary.hpp"

namespace tdsim::core {

/// A load, a store or an atomic, by its virtual address.
struct MemoryAccess {
  Address address;
  unsigned size;
  Address pc;
  bool is_write;
  bool is_on_wrong_path = false;

  Address last() const { return address + (size - 1); }
};

/// What has been announced to a core's first levels, so that accesses whose answers were pending may know more.
struct News {
  /// For the L1D: a bit for each 64 bytes of a 4 KiB page, set if a line there has been announced.
  uint64_t data_lines = 0;
  bool has_data_pages = false;
  bool has_code = false;

  bool may_concern(Address first, Address last) const {
    return ((data_lines >> first.value() / 64 % 64 | data_lines >> last.value() / 64 % 64) & 1) != 0;
  }
};

class MemorySystem final : private Translator {
 public:
  /// On a chip, the last-level cache and memory are shared, and are reached through `agent`. For a lone core it is
  /// null.
  MemorySystem(const machine::Machine& machine, tables::Ports& ports, machine::Counters& counters,
               CoherenceAgent* agent);

  /// Gives the memory that the accesses go to, which says whether a load reads the zero page.
  void watch(const guest::Memory& memory) { guest_memory_ = map_.has_zero_page() ? &memory : nullptr; }

  // Instructions

  /// Fetches an instruction's line. A hit takes no time. The caller counts the accesses, since it skips this call while
  /// fetch stays in one line.
  template <bool HasFeatures>
  [[gnu::always_inline]] Arrival fetch(Address pc, Cycle now) {
    if constexpr (HasFeatures) return fetch_with_features(pc, now);
    Arrival page = itlb_.fetch(pc, false, now, now, counters_);
    const Arrival line = l1i_.fetch(pc, false, now, now, counters_);
    return {std::max(page.ready, line.ready), Cause::front_end};
  }
  void commit_fetch(Address pc, Cycle now);
  void forget_committed_line() {
    itlb_.forget_committed_line();
    l1i_.forget_committed_line();
  }
  /// Prefetches a line for a software prefetch, or for the fetch target queue.
  void prefetch(Address address, bool is_code, Address pc, Cycle now);

  // Data, in the builds without features. Addresses are not translated there.

  [[gnu::always_inline]] Arrival translate(Address address, Cycle now) {
    ++counters_["dtlb.accesses"];
    return dtlb_.access(address, false, now, now, counters_);
  }

  template <bool SupportsChip>
  [[gnu::always_inline]] Arrival access(Address address, bool write, Cycle now) {
    ++counters_["l1d.accesses"];
    Arrival page = translate(address, now);
    if (SupportsChip && agent_ != nullptr && !agent_->can_bypass(l1d_.line_of(address), write, now))
      return combine(page, access_coherently(address, write, false, now, now, nullptr), now);
    return later(l1d_.access(address, write, now, now, counters_), page);
  }

  // Data, in the builds with features. An access is first translated, and then made with the result of that.

  template <class Build>
  [[gnu::always_inline]] Arrival translate(const MemoryAccess& access, Cycle now) {
    Arrival page = translate_page<Build>(access.address, access.is_on_wrong_path, now);
    if (!splits_ || dtlb_.line_of(access.address) == dtlb_.line_of(access.last())) [[likely]]
      return page;
    return later(page, translate_page<Build>(access.last(), access.is_on_wrong_path, now));
  }
  /// The result for an access that has been translated already.
  static Arrival translated(Cycle now) { return {now + 1, Cause::dtlb}; }

  /// The translation must not be pending.
  template <class Build>
  [[gnu::always_inline]] Arrival access(const MemoryAccess& access, Arrival page, Cycle now) {
    const Cycle at = dtlb_overlaps_ ? now : page.ready - 1;  // A TLB hit takes one cycle, and is hidden.
    Arrival first = access_line<Build>(access, access.address, at, now);
    return combine(page, is_split(access) ? access_further_lines(access, first, at, now) : first, now);
  }
  bool is_split(const MemoryAccess& access) const {
    return splits_ && l1d_.line_of(access.address) != l1d_.line_of(access.last());
  }

  /// Whether a load must wait for an MSHR: because it would miss, or because the cache is blocking.
  template <class Build>
  [[gnu::always_inline]] bool lacks_mshr(Address address, bool is_forwarded, Cycle now) {
    if (l1d_.mshr_free_at() <= now) return false;
    return Build::rare(is_blocking_) || (!is_forwarded && !l1d_.holds(data_address(address)));
  }
  const TimedCache& data_cache() const { return l1d_; }
  /// Whether another core has the line and this one has not.
  bool is_held_elsewhere(Address address) const {
    return agent_ != nullptr && agent_->is_held_elsewhere(data_address(address));
  }

  /// Stores queue for MSHRs. Commit stalls until the cycle returned, which bounds the length of that queue. It is never
  /// if that depends on pending fills.
  Cycle miss_queue_free_at() const {
    return std::max(l1d_.mshr_free_at(Uncore::max_queued_misses), uncore_.miss_queue_free_at());
  }
  bool limits_misses() const { return l1d_.wiring().mshrs != TimedCache::no_limit; }

  // Pending answers

  bool may_be_pending() const { return l1d_.wiring().may_be_pending || has_walks(); }
  bool has_walks() const { return map_.exists(); }
  bool has_pending_fills() const;
  /// The next cycle in which `advance` must be called, before the core does anything else in it.
  Cycle next_event() const { return alarm_.cycle(); }
  News advance(Cycle now);
  /// These two are for an access that has been made, and whose answer was pending.
  bool is_being_translated(const MemoryAccess& access) const;
  Arrival arrival_of(const MemoryAccess& access, Cycle now);

  // State

  UncoreBoundary& uncore() { return uncore_; }

  /// This leaves out an uncore that can be replayed, which is saved by itself.
  template <class Archive>
  void transfer(Archive& archive) {
    for (TimedCache* cache : {&l1i_, &l1d_, &itlb_, &dtlb_}) cache->transfer(archive, &counters_, observer_);
    if (!uncore_.is_replayable()) uncore_.inside().transfer_caches(archive);
    if (l2tlb_) l2tlb_->transfer(archive, &counters_);
    if (!uncore_.is_replayable()) uncore_.inside().transfer_rest(archive);
    if (walker_) walker_->transfer(archive);
    if (walker_ || observer_ != nullptr) prefetches_.transfer(archive);
  }

  void reset(Cycle now);

 private:
  /// The data cache as the instruction cache's source. Fetch is pipelined, so a hit there costs it no time either.
  struct UnifiedLevel final : Level {
    explicit UnifiedLevel(TimedCache& data_cache) : cache(data_cache) {}
    Arrival serve(const Request& request) override;
    void add_upper(UpperLevel& upper) override { cache.add_upper(upper); }
    TimedCache& cache;
  };

  /// Turns the announcements of one cache or TLB into News.
  struct Listener final : UpperLevel {
    Listener(MemorySystem& owner, tables::CacheId id, Level& source);
    void take(const Announcement& announcement, Cycle now) override;
    MemorySystem& memory;
    tables::CacheId cache;
  };

  Arrival fetch_with_features(Address pc, Cycle now);

  [[gnu::always_inline]] void run_prefetchers(Cycle now) {
    prefetches_.run(now);
    uncore_.run_prefetchers(now);
  }
  Cycle translate(const Origin& origin, Cycle at, Cycle now) override;
  bool is_translating(const Origin& origin) override;

  template <class Build>
  [[gnu::always_inline]] Arrival translate_page(Address address, bool is_on_wrong_path, Cycle now) {
    ++counters_["dtlb.accesses"];
    const Address page = map_.tlb_address(address);
    return is_on_wrong_path && Build::rare(fills_speculatively_) ? dtlb_.read_speculatively(page, now, now, counters_)
                                                                 : dtlb_.access(page, false, now, now, counters_);
  }

  template <class Build>
  [[gnu::always_inline]] Arrival access_line(const MemoryAccess& access, Address address, Cycle at, Cycle now) {
    ++counters_["l1d.accesses"];
    if (Build::rare(guest_memory_ != nullptr) && reads_zero_page(address)) [[unlikely]]
      return read_zero_page(address, access.is_on_wrong_path, at, now);
    const Origin origin{address, observer_, access.pc, access.is_write};
    const Address physical = frames_.physical(address);
    const bool is_speculative = access.is_on_wrong_path && Build::rare(fills_speculatively_);
    Arrival arrival = is_speculative || (Build::rare(agent_ != nullptr) &&
                                         !agent_->can_bypass(l1d_.line_of(physical), access.is_write, now))
                          ? access_coherently(physical, access.is_write, is_speculative, at, now, &origin)
                          : l1d_.access(physical, access.is_write, at, now, counters_, &origin);
    if (origin.observer != nullptr) {
      prefetches_.show_own_access(tables::CacheId::l1d, origin, arrival, at, now);
      run_prefetchers(now);
    }
    return arrival;
  }
  // A store has been executed by the time that it makes its access, so it never finds the zero page.
  bool reads_zero_page(Address address) const {
    return guest_memory_ != nullptr && guest_memory_->reads_zero_page(address);
  }
  Address data_address(Address address) const {
    return reads_zero_page(address) ? tables::AddressMap::in_zero_page(address) : map_.physical(address);
  }
  Arrival read_zero_page(Address address, bool is_on_wrong_path, Cycle at, Cycle now);
  Arrival access_further_lines(const MemoryAccess& access, Arrival first, Cycle at, Cycle now);
  /// This also serves a lone core, for a speculative read.
  Arrival access_coherently(Address address, bool write, bool is_speculative, Cycle at, Cycle now,
                            const Origin* origin);

  /// Combines a translation with its cache access. A hit that waited for the translation is blamed on the DTLB.
  Arrival combine(Arrival page, Arrival line, Cycle now) const {
    return !dtlb_overlaps_ && line.cause == Cause::l1d && page.ready > now + 1 ? Arrival{line.ready, Cause::dtlb}
                                                                               : later(line, page);
  }

  TimedCache::Wiring tlb_wiring(tables::CacheId tlb, const machine::Machine& machine, tables::Ports& ports);
  Level* level_below(tables::CacheId cache, const machine::Machine& machine, tables::Ports& ports);

  machine::Counters& counters_;
  CoherenceAgent* agent_;
  const tables::AddressMap map_;
  FrameCache frames_{map_};
  const guest::Memory* guest_memory_ = nullptr;
  bool is_blocking_;
  bool fills_speculatively_;
  bool itlb_overlaps_;
  bool dtlb_overlaps_;
  bool splits_;
  uint64_t split_penalty_;
  Alarm alarm_;
  News news_;
  UncoreBoundary uncore_;
  std::optional<PageWalker> walker_;
  std::optional<TimedCache> l2tlb_;
  TimedCache l1d_;
  UnifiedLevel unified_{l1d_};
  TimedCache l1i_;
  TimedCache itlb_;
  TimedCache dtlb_;
  PrefetchUnit::Caches first_levels_{&l1i_, &l1d_};
  PrefetchUnit prefetches_;
  AccessObserver* observer_;  ///< Null if no cache has a prefetcher.
  std::deque<Listener> listeners_;
};

}  // namespace tdsim::core
