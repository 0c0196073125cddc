// Which machines the logical mode warms quickly, with a shadow L1 (src/logical/jit/shadow_l1.hpp).
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "tdsim/tables/tables.hpp"

namespace tdsim::logical {

/// The most lines or pages that a shadow L1 holds.
inline constexpr size_t max_shadowed_lines = (1 << 16) - 1;

/// Whether translated code handles first-level hits itself. Otherwise it queues every access for the tables, which
/// takes at least twice as long.
inline bool has_shadow_l1(const tables::Tables& tables) {
  const auto depends_only_on_order = [](const auto* table) {
    return (*table)->traits() != tables::ReplacementTraits::none;
  };
  const bool has_two_plain_levels = tables.topology.next(tables::CacheId::l1i) == tables::CacheId::l2 && !tables.l3 &&
                                    !tables.l2tlb && !tables.rows && !tables.topology.has_dram &&
                                    tables.topology.is_plain;
  // The shadow L1 has a timestamp for one access of each instruction, and a vector instruction may make thousands.
  return has_two_plain_levels && !tables.topology.has_vectors &&
         tables.dtlb->shape().line_shift >= tables.l1d->shape().line_shift &&
         std::ranges::all_of(std::array{&tables.l1i, &tables.l1d, &tables.itlb, &tables.dtlb}, depends_only_on_order) &&
         std::max(tables.l1d->state().size(), tables.dtlb->state().size()) <= max_shadowed_lines;
}

}  // namespace tdsim::logical
