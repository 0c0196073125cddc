// All the tables of one core, and of the memory behind it.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "tdsim/machine/settings.hpp"
#include "tdsim/tables/address_map.hpp"
#include "tdsim/tables/branch_plugin.hpp"
#include "tdsim/tables/cache.hpp"
#include "tdsim/tables/direction.hpp"
#include "tdsim/tables/indirect.hpp"
#include "tdsim/tables/prefetch.hpp"
#include "tdsim/tables/refresh.hpp"
#include "tdsim/tables/rows.hpp"
#include "tdsim/tables/store_sets.hpp"
#include "tdsim/tables/targets.hpp"
#include "tdsim/tables/topology.hpp"

namespace tdsim::tables {

/// The predictors, replacement policies and prefetchers that a machine may name.
machine::Catalog catalog();
/// Returns a warning for each of the predictor's traits that tdsim cannot provide in full.
std::vector<std::string> warnings_about(const machine::Predictor& predictor);

namespace counters_of {
using machine::Counter;
inline constexpr machine::CacheCounters l1i{"l1i.accesses",
                                            "l1i.misses",
                                            std::nullopt,
                                            Counter("l1i.prefetches"),
                                            Counter("l1i.useful_prefetches"),
                                            Counter("l1i.late_prefetches"),
                                            Counter("l1i.useless_prefetches"),
                                            Counter("l1i.dropped_prefetches")};
inline constexpr machine::CacheCounters l1d{"l1d.accesses",
                                            "l1d.misses",
                                            Counter("l1d.writebacks"),
                                            Counter("l1d.prefetches"),
                                            Counter("l1d.useful_prefetches"),
                                            Counter("l1d.late_prefetches"),
                                            Counter("l1d.useless_prefetches"),
                                            Counter("l1d.dropped_prefetches")};
inline constexpr machine::CacheCounters l2{"l2.accesses",
                                           "l2.misses",
                                           Counter("l2.writebacks"),
                                           Counter("l2.prefetches"),
                                           Counter("l2.useful_prefetches"),
                                           Counter("l2.late_prefetches"),
                                           Counter("l2.useless_prefetches"),
                                           Counter("l2.dropped_prefetches")};
inline constexpr machine::CacheCounters l3{"l3.accesses",
                                           "l3.misses",
                                           Counter("l3.writebacks"),
                                           Counter("l3.prefetches"),
                                           Counter("l3.useful_prefetches"),
                                           Counter("l3.late_prefetches"),
                                           Counter("l3.useless_prefetches"),
                                           Counter("l3.dropped_prefetches")};
inline constexpr machine::CacheCounters itlb{"itlb.accesses", "itlb.misses"};
inline constexpr machine::CacheCounters dtlb{"dtlb.accesses", "dtlb.misses"};
inline constexpr machine::CacheCounters l2tlb{"l2tlb.accesses", "l2tlb.misses"};

inline const machine::CacheCounters& cache(CacheId id) {
  return *std::array{&l1i, &l1d, &l2, &l3, &itlb, &dtlb, &l2tlb}.at(static_cast<size_t>(id));
}
}  // namespace counters_of

/// A selection of the two groups of tables. The groups never affect each other, so they can be warmed separately.
struct TableGroups {
  bool memory = false;    ///< Caches, TLBs and all that goes with them.
  bool branches = false;  ///< Predictors.

  static constexpr TableGroups both() { return {true, true}; }
  bool any() const { return memory || branches; }
  bool has(const Table& table) const { return table.group == Table::Group::branches ? branches : memory; }
  TableGroups operator|(TableGroups other) const { return {memory || other.memory, branches || other.branches}; }
  bool operator==(const TableGroups&) const = default;
};

/// The tables start cold. A table that the machine lacks is null. To add one, declare it here, construct it in
/// tables.cpp, and give it a port in ports.hpp. Saving, sending, comparing and warming it all go through `all`.
struct Tables {
 private:
  std::vector<Table*> all_;  ///< This comes first, since each table joins it as it is constructed.
  std::vector<PluginUse> plugin_uses_;
  std::vector<Table*> with_counters_;

 public:
  explicit Tables(const machine::Machine& machine);

  /// Returns the tables that exist, in the order of their declarations. Stored tables are in that order too.
  // NOLINTNEXTLINE(readability-make-member-function-const): the caller may change the tables.
  std::vector<Table*> all() { return all_; }

  /// These return null if the machine lacks the table.
  CacheTable* cache(CacheId id) const;
  PrefetchTable* prefetcher_of(CacheId id) const;
  /// Whether the table is the L2's, or belongs to something below that.
  bool is_in_uncore(const Table& table) const;

  bool has_branch_plugins() const { return direction_plugin || indirect_plugin || btb_plugin; }
  /// Whether a cache or a TLB has one, as its replacement policy or its prefetcher.
  bool has_memory_plugins() const { return topology.has_plugins; }
  // These are for what the plug-ins themselves count.
  void add_plugin_counts_to(machine::Counters& counters) const {
    for (const Table* table : with_counters_) table->plugin->add_counts_to(counters);
  }
  void clear_plugin_counts() const {
    for (const Table* table : with_counters_) table->plugin->clear_counts();
  }

  Topology topology;
  AddressMap address_map;

  std::unique_ptr<DirectionTable> direction;
  TargetBuffer targets;
  ReturnStack returns;
  IndirectTargets indirect;  ///< Has no entries if the machine has no indirect predictor.

  std::unique_ptr<CacheTable> l1i;
  std::unique_ptr<CacheTable> l1d;
  std::unique_ptr<CacheTable> l2;
  std::unique_ptr<CacheTable> l3;
  std::unique_ptr<CacheTable> itlb;
  std::unique_ptr<CacheTable> dtlb;
  std::unique_ptr<CacheTable> l2tlb;
  std::unique_ptr<OpenRows> rows;
  std::unique_ptr<StoreSets> store_sets;
  std::unique_ptr<Table> l1d_prefetcher;
  std::unique_ptr<Table> l2_prefetcher;
  std::unique_ptr<Table> l1i_prefetcher;
  std::unique_ptr<Table> l3_prefetcher;
  std::unique_ptr<CacheTable> walk_cache;  ///< Its lines are the tags that AddressMap gives to entries.
  std::unique_ptr<RefreshTimers> refresh;
  std::unique_ptr<TargetBuffer> micro_targets;
  // Each of these takes the place of `direction`, `indirect` or `targets`, which is then never asked.
  std::unique_ptr<BranchPlugin> direction_plugin;
  std::unique_ptr<BranchPlugin> indirect_plugin;
  std::unique_ptr<BranchPlugin> btb_plugin;

 private:
  template <class T>
  std::unique_ptr<T> listed(std::unique_ptr<T> table);
  /// Returns null unless the setting names a plug-in.
  std::shared_ptr<PluginInstance> instance_for(std::string_view key) const;
  std::unique_ptr<CacheTable> add_cache(CacheId id, const machine::Machine& machine, bool has_next_level);
  std::unique_ptr<Table> add_prefetcher(CacheId id, const machine::Machine& machine);
  std::unique_ptr<BranchPlugin> add_branch_plugin(std::string_view key, const machine::Machine& machine);
  void declare_stat_bits(const machine::Machine& machine);
};

}  // namespace tdsim::tables
