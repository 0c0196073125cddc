// The timing of a cache or a TLB: its misses, its bus and its links to the levels above. The tags are in a table.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "bus.hpp"
#include "level.hpp"
#include "mshrs.hpp"
#include "tdsim/tables/ports.hpp"

namespace tdsim::core {

/// What `core.extended_counters` adds for a cache.
struct TrafficCounters {
  struct Requests {
    machine::Counter demands;
    machine::Counter demand_misses;
    machine::Counter prefetches;
    machine::Counter writebacks;
  };

  machine::Counter fills;
  machine::Counter fill_cycles;
  machine::Counter filling_cycles;
  std::optional<Requests> requests;  ///< Only below the first level.
};

/// An access changes the tags at once. A line that is still on its way then counts as a hit, and waits for the fill.
class TimedCache final : public Level, public UpperLevel {
 public:
  static constexpr size_t no_limit = Mshrs::no_limit;

  struct Wiring {
    machine::CacheCounters counters;
    Cause cause = Cause::l1d;
    uint64_t hit_latency = 0;
    uint64_t miss_latency = 0;  ///< Cycles that a miss takes before it goes to any next level.
    size_t mshrs = no_limit;
    Level* next = nullptr;
    /// If set, this is called with each line that leaves the cache.
    std::function<void(tables::Line)> on_eviction;

    bool is_inclusive = false;
    bool has_exclusive_next = false;
    uint64_t bandwidth = 0;  ///< Bytes per cycle on each slice's link to the levels above, or 0 for no limit.
    uint64_t slices = 1;
    /// Set if the cache has a prefetcher, which an Origin's observer then tells of its accesses and fills.
    std::optional<tables::CacheId> observed_as;
    bool has_prefetches = false;
    bool may_be_pending = false;
    std::optional<TrafficCounters> traffic;
    uint64_t writeback_penalty = 0;
    /// Whether a miss takes its line from an exclusive next level before it gives that the victim, which could push the
    /// line out. An inclusive level further down rules that out, since it must always be able to find the victim.
    bool swaps_victims = false;
    bool shows_evictions = false;
  };

  TimedCache(tables::CachePort& port, Wiring wiring);

  /// Serves a request from the level above.
  Arrival serve(const Request& request) override;
  void take(const Announcement& announcement, Cycle now) override;
  bool invalidate(Address address, uint64_t size) override;

  // These are the core's own accesses, which the caller counts and shows to any prefetcher.

  [[gnu::always_inline]] Arrival access(Address address, bool write, Cycle at, Cycle now, machine::Counters& counters,
                                        const Origin* origin = nullptr) {
    const tables::Line line = line_of(address);
    if (port_.repeats(line, write) && !mshrs_.may_be_filling(line, now)) [[likely]]
      return {at + wiring_.hit_latency, wiring_.cause};
    return origin == nullptr ? look_up(line, write, at, now, counters)
                             : look_up(line, write, at, now, counters, origin);
  }
  Arrival read_speculatively(Address address, Cycle at, Cycle now, machine::Counters& counters,
                             const Origin* origin = nullptr);
  /// A prefetch that finds no free MSHR is dropped.
  void prefetch(Address address, Cycle at, Cycle now, machine::Counters& counters, const Origin* origin = nullptr);

  /// Accesses the tags only when fetch moves to another line.
  [[gnu::always_inline]] Arrival fetch(Address pc, bool is_speculative, Cycle at, Cycle now,
                                       machine::Counters& counters, const Origin* origin = nullptr) {
    const tables::Line line = line_of(pc);
    if (std::exchange(fetching_.line, line) == line) {
      Arrival arrival{at, wiring_.cause, fetching_.is_speculative != 0};
      if (mshrs_.may_be_filling(line, now)) mshrs_.wait_for_fill(line, now, arrival, nullptr);
      return arrival;
    }
    if (!is_speculative) return access(pc, false, at, now, counters, origin);
    const Arrival arrival = read_speculatively(pc, at, now, counters, origin);
    fetching_.is_speculative = arrival.is_speculative ? 1 : 0;
    return arrival;
  }
  bool is_fetching(Address pc) const { return fetching_.line == line_of(pc); }
  /// Call this when an instruction that was fetched speculatively commits. It gives the line to the levels below.
  void commit_fetch(Address pc, Cycle now, machine::Counters& counters);
  /// Call this when any other instruction commits, so that a stale `committed_line` cannot make two pipelines differ.
  void forget_committed_line() { fetching_.committed_line = Fetching().committed_line; }

  /// When the line arrives for an access that has already been made, and whose answer was pending.
  Arrival arrival_of(Address address, Cycle now);
  bool is_pending(Address address) const { return mshrs_.is_pending(line_of(address)); }
  bool has_pending_fills() const { return !mshrs_.pending.empty(); }

  tables::Line line_of(Address address) const { return port_.shape().line_of(address); }
  tables::CachePort& port() const { return port_; }
  const Wiring& wiring() const { return wiring_; }
  bool has_features() const { return has_features_; }
  uint64_t hit_latency() const { return wiring_.hit_latency; }

  Cycle mshr_free_at(size_t queued = 0) const { return mshrs_.free_at(queued); }
  size_t busy_mshrs(Cycle now) const { return mshrs_.busy(now); }
  /// A private cache shows its evictions to its own core, and the shared one to the core whose request causes them.
  void show_evictions_to(AccessObserver& observer) { eviction_observer_ = &observer; }
  /// Each core of a chip calls this on the shared cache, in order. A request is told to be a core's by its counters.
  void add_core(const machine::Counters& counters) { cores_.push_back(&counters); }
  bool holds(Address address) {
    return port_.access({.line = line_of(address), .purpose = tables::Purpose::lookup}).hit();
  }

  /// The counters and the observer are those of the one core whose requests are restored.
  template <class Archive>
  void transfer(Archive& archive, machine::Counters* counters = nullptr, AccessObserver* observer = nullptr) {
    archive.time(bus_free_);
    archive.value(fetching_);
    mshrs_.transfer(archive, wiring_.has_prefetches);
    if (wiring_.may_be_pending) mshrs_.transfer_pending(archive, counters, observer);
    for (Bus& link : links_) link.transfer(archive);
    if (!wiring_.traffic) return;
    has_pending_fills() ? transfer_distance(archive, filling_until_, archive.now()) : archive.time(filling_until_);
  }

  void reset();

 private:
  struct Fetching {
    tables::Line line = ~tables::Line{0};
    tables::Line committed_line = ~tables::Line{0};  ///< The line of the latest `commit_fetch`, to skip repeats.
    uint64_t is_speculative = 0;                     ///< A whole word, so that the struct is saved without padding.
  };

  uint64_t line_size() const { return uint64_t{1} << port_.shape().line_shift; }

  // The first of these has few enough arguments to get them all in registers.
  Arrival look_up(tables::Line line, bool write, Cycle at, Cycle now, machine::Counters& counters);
  Arrival look_up(tables::Line line, bool write, Cycle at, Cycle now, machine::Counters& counters,
                  const Origin* origin);
  Arrival look_up(tables::CacheAccess access, const Request& request);
  uint64_t context_of(const Request& request) const;
  Arrival serve_with_features(const Request& request);
  Arrival extract(const Request& request);
  Cycle cross_link(tables::Line line, uint64_t size, Cycle earliest_end, Cycle now);

  Arrival miss(const tables::CacheAccess& access, tables::CacheResponse response, const Request& request);
  Arrival miss_with_features(const tables::CacheAccess& access, tables::Line awaited_victim, Cycle at,
                             const Request& request);
  Arrival send(PendingFill& fill, Cycle at, Cycle now);
  void finish(const PendingFill& fill, Arrival arrival, Cycle now);
  void finish_pending(size_t index, Arrival arrival, Cycle now);
  void send_waiting_misses(Cycle now);

  Cycle wait_for_way(tables::CacheResponse response, bool victim_is_named, Cycle at);
  void evict(tables::CacheResponse response, Cycle at, const Request& request);
  void write_back(tables::Line line, Cycle at, Cycle now, machine::Counters& counters);
  void commit_line(const Request& request);
  Arrival ask_next(tables::Line line, RequestType type, Cycle at, Cycle now, machine::Counters& counters,
                   const Origin* origin = nullptr) const;

  tables::CachePort& port_;
  Wiring wiring_;
  bool names_every_victim_;
  /// Whether any of the second half of the wiring is in use. If not, requests and misses take a shorter way.
  bool has_features_;
  bool has_plugin_;
  AccessObserver* eviction_observer_ = nullptr;
  std::vector<const machine::Counters*> cores_;
  Fetching fetching_;
  Cycle bus_free_;
  Mshrs mshrs_;
  std::vector<Bus> links_;  ///< One for each slice, if the bandwidth is limited.
  Cycle filling_until_;     ///< The end of what `filling_cycles` has counted.
};

}  // namespace tdsim::core
