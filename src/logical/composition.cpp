#include "tdsim/logical/composition.hpp"

#include <algorithm>
#include <array>

namespace tdsim::logical {
namespace {

using tables::CacheId;
using tables::CacheTable;
using tables::Way;

constexpr std::array all_caches{CacheId::l1i,  CacheId::l1d,  CacheId::l2,   CacheId::l3,
                                CacheId::itlb, CacheId::dtlb, CacheId::l2tlb};

/// The lines of an LRU set, the latest first.
std::span<Way> lines_of(CacheTable& cache, size_t set) {
  const std::span<Way> ways = cache.ways_of(set);
  return {ways.begin(), std::ranges::find_if(ways, tables::is_empty)};
}

/// Takes each line of `later` out of `earlier`. The later copy stays dirty if the earlier was, and was not prefetched
/// if it was there already.
void take_over(CacheTable& earlier, CacheTable& later, bool is_same_level) {
  for (size_t set = 0; set < later.sets(); ++set) {
    for (Way& way : lines_of(later, set)) {
      const Way* const old = earlier.way_of(tables::line_in(way));
      if (old == nullptr) continue;
      way |= *old & tables::dirty_way;
      if (is_same_level) way &= *old | ~tables::prefetched_way;
      earlier.remove(tables::line_in(way));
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

}  // namespace

bool can_compose(const tables::Tables& tables) {
  return !tables.has_memory_plugins() && std::ranges::all_of(all_caches, [&](CacheId id) {
    return tables.cache(id) == nullptr || tables.cache(id)->traits() == tables::ReplacementTraits::order_of_use;
  });
}

/// Each level comes before the next, to which it hands its victims.
void compose(tables::Tables& earlier, tables::Tables& later) {
  for (const CacheId id : all_caches) {
    CacheTable* const cache = earlier.cache(id);
    if (cache == nullptr) continue;
    const std::optional<CacheId> next_id = earlier.topology.next(id);
    CacheTable* const next = next_id ? earlier.cache(*next_id) : nullptr;
    const bool has_exclusive_next = earlier.topology.has_exclusive_next(id);
    take_over(*cache, *later.cache(id), true);
    if (has_exclusive_next) {
      take_over(*next, *later.cache(id), false);
      take_over(*cache, *later.cache(*next_id), false);
    }
    push_all(*cache, *later.cache(id), [&](Way victim) {
      if (next == nullptr) return;
      const tables::Line line = next->shape().line_of(cache->shape().address_of(tables::line_in(victim)));
      if (Way* const below = next->way_of(line)) {
        *below |= victim & tables::dirty_way;
      } else if (has_exclusive_next) {
        next->ask(tables::CacheAccess{line, (victim & tables::dirty_way) != 0}.request());
      }
    });
    overwrite_used(earlier.prefetcher_of(id), later.prefetcher_of(id));
  }
  if (earlier.walk_cache) {
    take_over(*earlier.walk_cache, *later.walk_cache, true);
    push_all(*earlier.walk_cache, *later.walk_cache, [](Way /*victim*/) {});
  }
  overwrite_used(earlier.rows.get(), later.rows.get());
}

}  // namespace tdsim::logical
