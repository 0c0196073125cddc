// How a machine's caches and TLBs are connected. The logical mode and the core both wire themselves from this.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "tdsim/machine/machine.hpp"
#include "tdsim/plugin/prefetcher.hpp"

namespace tdsim::tables {

enum class CacheId : uint8_t { l1i, l1d, l2, l3, itlb, dtlb, l2tlb };
/// The caches that are not TLBs.
inline constexpr std::array line_caches{CacheId::l1i, CacheId::l1d, CacheId::l2, CacheId::l3};

constexpr bool is_tlb(CacheId cache) { return cache >= CacheId::itlb; }

/// The cache must not be a TLB.
const machine::Cache& settings_of(CacheId cache, const machine::Machine& machine);

class Topology {
 public:
  explicit Topology(const machine::Machine& machine);

  /// Returns the level that serves this one's misses. Without one, a cache misses to memory, and a TLB walks the page
  /// table.
  std::optional<CacheId> next(CacheId cache) const { return at(cache).next; }
  /// Whether a line that this cache evicts is also taken from all those above it.
  bool is_inclusive(CacheId cache) const { return at(cache).is_inclusive; }
  /// Whether the next level is exclusive of this one, which then takes its lines out of it and gives it every victim.
  /// No level is exclusive of the instruction cache.
  bool has_exclusive_next(CacheId cache) const { return at(cache).has_exclusive_next; }
  /// The cache that this one's prefetcher fills.
  CacheId filled_by(CacheId cache) const { return at(cache).filled; }
  bool prefetcher_translates(CacheId cache) const { return at(cache).prefetcher_translates; }
  /// The cache that a plug-in means by a level. On a chip, that may be the shared one.
  CacheId filled_by(CacheId cache, plugin::Level level) const;
  /// The cycles for a hit, and for a miss to memory, by which the logical mode models time for plug-ins.
  uint64_t latency_of(CacheId cache) const { return at(cache).latency; }
  uint64_t memory_latency;
  /// A cache without a limit is said to have the most that a setting allows.
  uint64_t mshrs_of(CacheId cache) const { return at(cache).mshrs != 0 ? at(cache).mshrs : 1024; }

  CacheId walk_source;
  bool has_dram;
  bool splits_accesses;
  bool has_software_prefetch;
  /// Whether an access affects only the caches and TLBs on its own way down, and sets are chosen by virtual address
  /// bits.
  bool is_plain = true;
  bool has_plugins = false;
  bool has_vectors = false;

 private:
  struct Node {
    std::optional<CacheId> next;
    bool is_inclusive = false;
    bool has_exclusive_next = false;
    CacheId filled = CacheId::l1d;
    bool prefetcher_translates = true;
    uint64_t latency = 0;
    uint64_t mshrs = 0;
  };

  const Node& at(CacheId cache) const { return nodes_.at(static_cast<size_t>(cache)); }
  Node& at(CacheId cache) { return nodes_.at(static_cast<size_t>(cache)); }

  std::array<Node, static_cast<size_t>(CacheId::l2tlb) + 1> nodes_;
  std::optional<CacheId> last_level_;  ///< Unless it is a first one.
};

}  // namespace tdsim::tables
