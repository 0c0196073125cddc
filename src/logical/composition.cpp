#include "tdsim/logical/composition.hpp"

#include <algorithm>
#include <array>

#include "tdsim/tables/prefetch_plugin.hpp"

namespace tdsim::logical {
namespace {

using tables::CacheId;
using tables::CacheTable;
using tables::Way;

constexpr std::array first_level{CacheId::l1i, CacheId::l1d, CacheId::itlb, CacheId::dtlb};
constexpr std::array lower_levels{CacheId::l2, CacheId::l3, CacheId::l2tlb};

bool is_lru(const CacheTable* cache) {
  return cache == nullptr || cache->traits() == tables::ReplacementTraits::order_of_use;
}

/// The lines of an LRU set, the latest first.
std::span<Way> lines_of(CacheTable& cache, size_t set) {
  const std::span<Way> ways = cache.ways_of(set);
  return {ways.begin(), std::ranges::find_if(ways, tables::is_empty)};
}

/// A prefetch of a line that is present does nothing, but the cold cache has put the line at the front of its set.
void undo_needless_prefetches(CacheTable& earlier, CacheTable& later) {
  for (size_t set = 0; later.has_prefetches && set < later.sets(); ++set) {
    const std::span<Way> lines = lines_of(later, set);
    const auto is_needless = [&](Way way) {
      return (way & tables::prefetched_way) != 0 && earlier.way_of(tables::line_in(way)) != nullptr;
    };
    if (lines.size() < later.shape().ways) std::ranges::fill(std::ranges::remove_if(lines, is_needless), 0);
  }
}

/// Takes each line of `later` out of `earlier`. A line that was dirty stays so, unless it has been written back in
/// between. That is likely if its set in `last`, from which it would have left, has filled up.
void take_over(CacheTable& earlier, CacheTable& later, CacheTable& last) {
  for (size_t set = 0; set < later.sets(); ++set) {
    for (Way& way : lines_of(later, set)) {
      const tables::Line line = tables::line_in(way);
      const Way* const old = earlier.way_of(line);
      if (old == nullptr) continue;
      if (tables::is_empty(last.ways_of(last.shape().set_of(line)).back())) way |= *old & tables::dirty_way;
      earlier.remove(line);
    }
  }
}

/// Puts lines at the front of a set that has none of them, and calls `evict` for those that drop out, the oldest first.
void push_front(std::span<Way> set, std::span<const Way> lines, const auto& evict) {
  for (size_t way = set.size(); way-- > set.size() - lines.size();) {
    if (!tables::is_empty(set[way])) evict(set[way]);
  }
  std::shift_right(set.begin(), set.end(), std::ssize(lines));
  std::ranges::copy(lines, set.begin());
}

void push_all(CacheTable& earlier, CacheTable& later, const auto& evict) {
  for (size_t set = 0; set < later.sets(); ++set) push_front(earlier.ways_of(set), lines_of(later, set), evict);
}

/// For a table in which an entry that is used soon loses all trace of its past.
void overwrite_used(tables::Table* earlier, const tables::Table* later) {
  for (size_t set = 0; later != nullptr && set < later->sets(); ++set) {
    const std::span<const uint64_t> words =
        later->state().subspan(set * later->words_per_set(), later->words_per_set());
    if (std::ranges::any_of(words, [](uint64_t word) { return word != 0; }))
      std::ranges::copy(words, &earlier->state()[set * words.size()]);
  }
}

void compose_alone(CacheTable* earlier, CacheTable* later) {
  if (earlier == nullptr) return;
  undo_needless_prefetches(*earlier, *later);
  take_over(*earlier, *later, *later);
  push_all(*earlier, *later, [](Way /*victim*/) {});
}

/// The lines that the later stretch pushes out of an L2 fill an exclusive L3, behind those that it has put there.
void compose_exclusive(CacheTable& l2, CacheTable& l3, CacheTable& later_l2, CacheTable& later_l3) {
  undo_needless_prefetches(l2, later_l2);
  for (CacheTable* const earlier : {&l2, &l3}) {
    for (CacheTable* const later : {&later_l2, &later_l3}) take_over(*earlier, *later, later_l3);
  }
  push_all(l2, later_l2, [&](Way victim) { l3.ask(CacheTable::content_of(victim)->request()); });
  push_all(l3, later_l3, [](Way /*victim*/) {});
}

}  // namespace

bool can_filter(const tables::Tables& tables) {
  const tables::Topology& topology = tables.topology;
  const auto is_apart = [&](CacheId id) {
    const tables::PrefetchTable* const prefetcher = tables.prefetcher_of(id);
    return is_lru(tables.cache(id)) && !topology.has_exclusive_next(id) &&
           (prefetcher == nullptr || (!prefetcher->plugin && topology.filled_by(id) == id));
  };
  const auto reaches_first_level = [&](CacheId id) {
    const auto* const plugin = dynamic_cast<const tables::PrefetchPlugin*>(tables.prefetcher_of(id));
    return topology.is_inclusive(id) || (plugin != nullptr && plugin->sees_timing());
  };
  return std::ranges::all_of(first_level, is_apart) && std::ranges::none_of(lower_levels, reaches_first_level) &&
         (!tables.address_map.exists() || topology.walk_source == CacheId::l2);
}

bool can_compose_lower_levels(const tables::Tables& tables) {
  return !tables.has_memory_plugins() &&
         std::ranges::all_of(lower_levels, [&](CacheId id) { return is_lru(tables.cache(id)); });
}

void compose_first_level(tables::Tables& earlier, tables::Tables& later) {
  for (const CacheId id : first_level) {
    compose_alone(earlier.cache(id), later.cache(id));
    overwrite_used(earlier.prefetcher_of(id), later.prefetcher_of(id));
  }
}

void compose_lower_levels(tables::Tables& earlier, tables::Tables& later) {
  const bool is_exclusive = earlier.topology.has_exclusive_next(CacheId::l2);
  if (is_exclusive) compose_exclusive(*earlier.l2, *earlier.l3, *later.l2, *later.l3);
  for (const CacheId id : lower_levels) {
    if (!is_exclusive || tables::is_tlb(id)) compose_alone(earlier.cache(id), later.cache(id));
    overwrite_used(earlier.prefetcher_of(id), later.prefetcher_of(id));
  }
  compose_alone(earlier.walk_cache.get(), later.walk_cache.get());
  overwrite_used(earlier.rows.get(), later.rows.get());
}

}  // namespace tdsim::logical
