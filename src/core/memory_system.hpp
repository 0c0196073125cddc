// How long caches, TLBs and memory take. Their tags are tables; the fills under way and the buses are here.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "tdsim/machine/counters.hpp"
#include "tdsim/tables/ports.hpp"

namespace tdsim::core {

/// An access changes the tags at once. A line that is still on its way then counts as a hit, and waits for the fill.
class TimedCache {
 public:
  struct Wiring {
    uint64_t hit_latency = 0;
    TimedCache* next = nullptr;
    uint64_t miss_latency = 0;  ///< If there is no next cache.
    uint64_t* misses = nullptr;
    uint64_t* writebacks = nullptr;
    uint64_t* next_accesses = nullptr;
  };

  TimedCache(tables::CachePort& port, const Wiring& wiring) : port_(port), wiring_(wiring) {}

  /// Returns when the data is there. A request from the level above may be made for a cycle `at`, later than now.
  Cycle access(Address address, bool write, Cycle at, Cycle now) {
    const tables::Line line = port_.shape().line_of(address);
    if (port_.repeats(line, write) && all_filled_ <= now) [[likely]]
      return at + wiring_.hit_latency;
    return look_up(line, write, at, now);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    drop_finished_fills(archive.now());
    archive.time(bus_free_);
    archive.size(fills_);
    all_filled_ = archive.now();
    for (Fill& fill : fills_) {
      archive.value(fill.line);
      archive.time(fill.ready);
      all_filled_ = std::max(all_filled_, fill.ready);
    }
  }

  void reset();

 private:
  struct Fill {
    tables::Line line = 0;
    Cycle ready;
  };

  Cycle look_up(tables::Line line, bool write, Cycle at, Cycle now);
  Cycle evict(tables::CacheAnswer answer, bool victim_is_named, Cycle at, Cycle now);
  Cycle access_next(tables::Line line, bool write, Cycle at, Cycle now);
  void drop_finished_fills(Cycle now);

  tables::CachePort& port_;
  Wiring wiring_;
  std::vector<Fill> fills_;
  Cycle all_filled_;  ///< No fill ends later.
  Cycle bus_free_;
};

/// A TLB works beside its cache, so an access takes as long as the slower of the two. Each returns when it is done.
class MemorySystem {
 public:
  MemorySystem(const machine::Machine& machine, tables::Ports& ports, machine::Counters& counters);

  /// A hit takes no time. The caller counts these accesses, since it leaves out those that stay in one line.
  Cycle fetch(Address pc, Cycle now) {
    return std::max(l1i_.access(pc, false, now, now), itlb_.access(pc, false, now, now));
  }

  Cycle translate(Address address, Cycle now) {
    ++counters_["dtlb.accesses"];
    return dtlb_.access(address, false, now, now);
  }

  Cycle access(Address address, bool write, Cycle now) {
    ++counters_["l1d.accesses"];
    return std::max(l1d_.access(address, write, now, now), translate(address, now));
  }

  template <class Archive>
  void transfer(Archive& archive) {
    for (TimedCache* cache : all()) cache->transfer(archive);
  }

  void reset();

 private:
  std::array<TimedCache*, 5> all() { return {&l2_, &l1i_, &l1d_, &itlb_, &dtlb_}; }

  machine::Counters& counters_;
  TimedCache l2_;
  TimedCache l1i_;
  TimedCache l1d_;
  TimedCache itlb_;
  TimedCache dtlb_;
};

}  // namespace tdsim::core
