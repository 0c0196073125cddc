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
