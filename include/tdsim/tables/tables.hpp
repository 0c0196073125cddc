// All the tables of one core, and of the memory behind it.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "tdsim/machine/settings.hpp"
#include "tdsim/tables/cache.hpp"
#include "tdsim/tables/direction.hpp"
#include "tdsim/tables/indirect.hpp"
#include "tdsim/tables/prefetch.hpp"
#include "tdsim/tables/rows.hpp"
#include "tdsim/tables/store_sets.hpp"
#include "tdsim/tables/targets.hpp"

namespace tdsim::tables {

/// The predictors, replacement policies and prefetchers that a machine may name.
machine::Catalog catalog();
/// What the predictor asks for and cannot have.
std::vector<std::string> warnings_about(const machine::Predictor& predictor);

namespace counters_of {
using machine::Counter;
inline constexpr machine::CacheCounters l1i{"l1i.accesses", "l1i.misses"};
inline constexpr machine::CacheCounters l1d{"l1d.accesses", "l1d.misses", Counter("l1d.writebacks"),
                                            Counter("l1d.prefetches"), Counter("l1d.useful_prefetches")};
inline constexpr machine::CacheCounters l2{"l2.accesses", "l2.misses", Counter("l2.writebacks"),
                                           Counter("l2.prefetches"), Counter("l2.useful_prefetches")};
inline constexpr machine::CacheCounters l3{"l3.accesses", "l3.misses", Counter("l3.writebacks")};
inline constexpr machine::CacheCounters itlb{"itlb.accesses", "itlb.misses"};
inline constexpr machine::CacheCounters dtlb{"dtlb.accesses", "dtlb.misses"};
inline constexpr machine::CacheCounters l2tlb{"l2tlb.accesses", "l2tlb.misses"};
}  // namespace counters_of

/// Nothing that happens to the tables of one side reaches those of the other.
struct Sides {
  bool memory = false;    ///< Caches, TLBs and all that goes with them.
  bool branches = false;  ///< Predictors.

  static constexpr Sides both() { return {true, true}; }
  bool any() const { return memory || branches; }
  /// By its place in Tables::all.
  bool includes(size_t table) const { return table < branch_tables ? branches : memory; }
  Sides operator|(Sides other) const { return {memory || other.memory, branches || other.branches}; }
  bool operator==(const Sides&) const = default;

  static constexpr size_t branch_tables = 4;
};

/// They start cold. Those that the machine lacks are null.
struct Tables {
  explicit Tables(const machine::Machine& machine);

  /// Those that there are, the branches' first.
  std::vector<Table*> all();

  std::unique_ptr<DirectionTable> direction;
  TargetBuffer targets;
  ReturnStack returns;
  IndirectTargets indirect;  ///< It may have no entries.

  std::unique_ptr<CacheTable> l1i;
  std::unique_ptr<CacheTable> l1d;
  std::unique_ptr<CacheTable> l2;
  std::unique_ptr<CacheTable> l3;
  std::unique_ptr<CacheTable> itlb;
  std::unique_ptr<CacheTable> dtlb;
  std::unique_ptr<CacheTable> l2tlb;
  std::unique_ptr<Table> l1d_prefetcher;
  std::unique_ptr<Table> l2_prefetcher;
  std::unique_ptr<OpenRows> rows;
  std::unique_ptr<StoreSets> store_sets;
  machine::FetchSource fetch_source;
};

}  // namespace tdsim::tables
