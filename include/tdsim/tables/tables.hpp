// All the tables of one machine.
#pragma once

#include <array>
#include <cstddef>
#include <memory>

#include "tdsim/machine/settings.hpp"
#include "tdsim/tables/cache.hpp"
#include "tdsim/tables/direction.hpp"
#include "tdsim/tables/targets.hpp"

namespace tdsim::tables {

/// The predictors and replacement policies that a machine may name.
machine::Catalog catalog();

inline constexpr size_t table_count = 8;

/// Nothing that happens to the tables of one side reaches those of the other.
struct Sides {
  bool memory = false;    ///< Caches and TLBs.
  bool branches = false;  ///< Predictors.

  static constexpr Sides both() { return {true, true}; }
  bool any() const { return memory || branches; }
  /// By its place in Tables::all.
  bool includes(size_t table) const { return table < 5 ? memory : branches; }
  Sides operator|(Sides other) const { return {memory || other.memory, branches || other.branches}; }
  bool operator==(const Sides&) const = default;
};

/// They start cold.
struct Tables {
  explicit Tables(const machine::Machine& machine);

  std::array<Table*, table_count> all() {
    return {l1i.get(), l1d.get(), l2.get(), itlb.get(), dtlb.get(), direction.get(), &targets, &returns};
  }

  std::unique_ptr<CacheTable> l1i;
  std::unique_ptr<CacheTable> l1d;
  std::unique_ptr<CacheTable> l2;
  std::unique_ptr<CacheTable> itlb;
  std::unique_ptr<CacheTable> dtlb;
  std::unique_ptr<DirectionTable> direction;
  TargetBuffer targets;
  ReturnStack returns;
};

}  // namespace tdsim::tables
