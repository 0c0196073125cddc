// How long a cache or a TLB takes. Its tags are a table; the fills under way and the bus are here.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <vector>

#include "level.hpp"
#include "tdsim/tables/ports.hpp"

namespace tdsim::core {

/// An access changes the tags at once. A line that is still on its way then counts as a hit, and waits for the fill.
class TimedCache final : public Level {
 public:
  static constexpr size_t no_limit = ~size_t{0} / 2;

  struct Wiring {
    machine::CacheCounters counters;
    Cause cause = Cause::l1d;
    uint64_t hit_latency = 0;
    uint64_t miss_latency = 0;  ///< Before it asks any next level.
    size_t mshrs = no_limit;
    Level* next = nullptr;
    /// If there is one, it hears of each line that is evicted.
    std::function<void(tables::Line)> on_eviction;
  };

  TimedCache(tables::CachePort& port, Wiring wiring) : port_(port), wiring_(std::move(wiring)) {}

  /// From the level above.
  Arrival serve(const Request& request) override;

  // From the core, which counts these accesses itself.

  [[gnu::always_inline]] Arrival access(Address address, bool write, Cycle at, Cycle now, machine::Counters& counters) {
    const tables::Line line = line_of(address);
    if (port_.repeats(line, write) && !may_be_filling(line, now)) [[likely]]
      return {at + wiring_.hit_latency, wiring_.cause};
    return look_up(line, write, at, now, counters);
  }
  Arrival read_tentatively(Address address, Cycle at, Cycle now, machine::Counters& counters);
  void prefetch(Address address, Cycle now, machine::Counters& counters);

  /// Asks the tags only on coming to another line.
  [[gnu::always_inline]] Arrival fetch(Address pc, bool is_tentative, Cycle at, Cycle now,
                                       machine::Counters& counters) {
    const tables::Line line = line_of(pc);
    if (std::exchange(fetching_.line, line) == line) {
      Arrival arrival{at, wiring_.cause, fetching_.is_tentative != 0};
      if (may_be_filling(line, now)) wait_for_fill(line, now, arrival);
      return arrival;
    }
    if (!is_tentative) return access(pc, false, at, now, counters);
    const Arrival arrival = read_tentatively(pc, at, now, counters);
    fetching_.is_tentative = arrival.is_tentative ? 1 : 0;
    return arrival;
  }
  /// For an instruction that was fetched tentatively, and has committed.
  void confirm_fetch(Address pc, Cycle now, machine::Counters& counters);
  /// For any other, so that the last line to be confirmed cannot keep two pipelines apart.
  void end_confirming() { fetching_.confirmed = Fetching().confirmed; }

  tables::Line line_of(Address address) const { return port_.shape().line_of(address); }
  tables::CachePort& port() const { return port_; }
  uint64_t hit_latency() const { return wiring_.hit_latency; }

  /// When a miss could begin, if `queued` more may wait than there are MSHRs.
  Cycle room_for_miss(size_t queued = 0) const {
    const size_t most = wiring_.mshrs + queued;
    return fills_.size() < most ? Cycle(0) : fills_[fills_.size() - most].ready;
  }
  bool holds(Address address) {
    return port_.access({.line = line_of(address), .purpose = tables::Purpose::probe}).hit();
  }

  template <class Archive>
  void transfer(Archive& archive) {
    drop_finished_fills(archive.now());
    archive.time(bus_free_);
    archive.value(fetching_);
    archive.size(fills_);
    for (Fill& fill : fills_) {
      archive.value(fill.line);
      archive.value(fill.cause);
      archive.time(fill.ready);
      if constexpr (Archive::restores) filled_[bucket_of(fill.line)] = fill.ready;
    }
  }

  void reset();

 private:
  struct Fill {
    tables::Line line = 0;
    Cycle ready;
    Cause cause = Cause::memory;
  };

  struct Fetching {
    tables::Line line = ~tables::Line{0};
    tables::Line confirmed = ~tables::Line{0};
    uint64_t is_tentative = 0;
  };

  size_t bucket_of(tables::Line line) const { return line & bucket_mask_; }
  bool may_be_filling(tables::Line line, Cycle now) const { return filled_[bucket_of(line)] > now; }

  Arrival look_up(tables::Line line, bool write, Cycle at, Cycle now, machine::Counters& counters);
  Arrival look_up(tables::CacheAccess access, const Request& request);
  bool wait_for_fill(tables::Line line, Cycle now, Arrival& arrival) const;
  Arrival miss(const tables::CacheAccess& access, tables::CacheAnswer answer, const Request& request);
  Cycle wait_for_way(tables::CacheAnswer answer, bool victim_is_named, Cycle at);
  void evict(tables::CacheAnswer answer, Cycle at, const Request& request);
  void confirm(const Request& request);
  Arrival ask_next(tables::Line line, Errand errand, Cycle at, const Request& request) const;
  void drop_finished_fills(Cycle now);

  tables::CachePort& port_;
  Wiring wiring_;
  Fetching fetching_;
  Cycle bus_free_;
  std::vector<Fill> fills_;  ///< In the order in which they end.
  /// By some bits of a set's number: no fill there ends later.
  std::array<Cycle, 64> filled_;
  size_t bucket_mask_ = (port_.shape().sets - 1) % filled_.size();
};

}  // namespace tdsim::core
