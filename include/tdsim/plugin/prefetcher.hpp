// The interface of prefetchers.
//
// `on_access(Access, Prefetches&)` is called as each access happens, on the wrong path too. These are optional:
//
//   on_fill(Fill, Prefetches&)    Called when a line arrives.
//   on_eviction(Eviction)         Called when a miss chooses its victim.
//
// The first two may take a Timing as their second parameter. The logical mode has no time, so it models one.
#pragma once

#include <array>
#include <cstdint>
#include <stdexcept>

#include "tdsim/plugin/access.hpp"
#include "tdsim/plugin/branches.hpp"

namespace tdsim::plugin {

/// Below the first level, an address is that of a line of the cache above.
struct Addresses {
  Address pc;
  /// The virtual address if the cache has `prefetch_translates`, and otherwise the physical one.
  Address address;
  Address virtual_address;
  Address physical_address;
};

struct Access : Addresses {
  AccessKind kind = AccessKind::load;  ///< A prefetch is one into a cache above.
  bool hit = false;                    ///< The line may still be on its way.
  bool hit_prefetched = false;         ///< Whether this is the first use of a line that was prefetched.
};

struct Fill : Addresses {
  bool was_prefetched = false;  ///< Whether the line was prefetched into this cache, and not missed.
};

struct Eviction {
  Address physical_address;
  bool was_unused = false;  ///< Whether the line was prefetched, and never used.
};

struct Timing {
  Cycle now;             ///< Only differences mean anything.
  uint64_t latency = 0;  ///< Of a fill: the cycles since its miss or its prefetch.
  uint32_t busy_mshrs = 0;
  uint32_t mshrs = 0;
};

/// The cache that a prefetch fills. Where the machine has no such level, it is the last that there is.
enum class Level : uint8_t { own, next, last };

class Prefetches {
 public:
  static constexpr size_t max_count = 256;
  struct Prefetch {
    Address address;
    Level level;
  };

  /// The address is virtual or physical, as `Addresses::address` is. Without `prefetch_translates`, a prefetch that
  /// leaves the page is dropped.
  void add(Address address, Level level = Level::own) {
    if (count == max_count) throw std::length_error("it asked for over 256 prefetches at once");
    list[count++] = {address, level};
  }

  size_t count = 0;
  std::array<Prefetch, max_count> list;
};

template <class T>
concept Prefetcher = Constructible<T> && (
                                             requires(T own, const Access access, Prefetches out) {
                                               own.on_access(access, out);
                                             } || requires(T own, const Access access, const Timing timing,
                                                           Prefetches out) { own.on_access(access, timing, out); });

}  // namespace tdsim::plugin
