// Hawkeye, of Jain and Lin (ISCA 2016), with the sizes and the handling of prefetches of their entry in CRC-2. On a
// sample of the sets it works out what Belady's OPT would have done, and learns which instructions' lines OPT keeps.
#pragma once

#include <algorithm>
#include <span>

#include "rrip.hpp"

namespace tdsim::baselines {

class Hawkeye {
 public:
  struct Line {
    uint16_t counter = 0;  ///< That of the last access, in a sampled set.
    uint8_t rrpv = 0;
    uint8_t place = 0;
  };

  explicit Hawkeye(plugin::Setup& setup)
      : ways_(setup.cache.ways),
        window_(8 * ways_),
        sampled_(setup.cache.sets, setup.setting("sampled_sets", 64, "Sets on which OPT is worked out", {1, 4096})),
        counters_(
            setup,
            2 * setup.setting("signatures", 2048, "Counters for demands, and again for prefetches", {1, 1 << 15, true}),
            friendly),
        accesses_(setup, sampled_.count() * window_),
        averse_fills_(setup, "averse_fills", "Lines that were predicted not to be kept by OPT") {
    setup.add_storage(3 * setup.cache.sets * ways_ + 5 * counters_.size() + 12 * sampled_.count() * ways_ +
                      (4 + 32) * accesses_.size());
  }

  void on_hit(const plugin::Reference& reference, plugin::Set<Line> set, size_t way) {
    if (reference.kind != plugin::AccessKind::writeback) predict(reference, set[way]);
  }

  size_t find_victim(const plugin::Reference& reference, plugin::Set<Line> set) {
    const size_t way = most_distant_in(set);
    // To evict a line that was predicted to be kept shows that the prediction was wrong.
    if (set[way].rrpv != averse && sampled_.number_of(reference.set) < sampled_.count()) train(set[way].counter, false);
    return way;
  }

  void on_fill(const plugin::Reference& reference, plugin::Set<Line> set, size_t way) {
    set[way].rrpv = averse;
    set[way].place = free_place_for(set, way);
    if (reference.kind == plugin::AccessKind::writeback) return;
    predict(reference, set[way]);
    if (set[way].rrpv == averse) return ++averse_fills_;
    if (std::ranges::any_of(set, [](const Line& line) { return line.rrpv == averse - 1; })) return;
    for (Line& line : set) {
      if (line.rrpv < averse - 1) ++line.rrpv;
    }
    set[way].rrpv = 0;
  }

 private:
  static constexpr int averse = 7, friendly = 16, max_counter = 31;

  /// One of the latest accesses to a sampled set. They are kept in order, the newest first, so that there are no
  /// timestamps, which would never converge.
  struct PastAccess {
    uint32_t tag = 0;  ///< 0 once the line has been accessed again.
    uint16_t counter = 0;
    uint16_t occupancy = 0;  ///< The lines that OPT holds at this time, for later hits.
  };

  void train(size_t counter, bool is_kept) { plugin::saturating_step(counters_[counter], is_kept, 0, max_counter); }

  void predict(const plugin::Reference& reference, Line& line) {
    const bool is_prefetch = reference.kind == plugin::AccessKind::prefetch;
    const auto counter = static_cast<uint16_t>((2 * mix(reference.pc.value(), reference.core) + (is_prefetch ? 1 : 0)) %
                                               counters_.size());
    if (const size_t sample = sampled_.number_of(reference.set); sample < sampled_.count()) {
      run_opt({&accesses_[sample * window_], window_}, {static_cast<uint32_t>(mix(reference.line, 0)) | 1, counter},
              is_prefetch);
      line.counter = counter;
    }
    line.rrpv = counters_[counter] >= friendly ? 0 : averse;
  }

  /// OPT would have kept the line if the set was never full between its two accesses. A line that is about to be
  /// prefetched need not be kept, unless that comes very soon.
  void run_opt(std::span<PastAccess> past, PastAccess access, bool is_prefetch) {
    const auto previous = std::ranges::find(past, access.tag, &PastAccess::tag);
    if (previous != past.end()) {
      const std::span between(past.begin(), previous + 1);
      const bool fits = std::ranges::all_of(between, [this](const PastAccess& one) { return one.occupancy < ways_; });
      const bool is_kept = fits && (!is_prefetch || between.size() < 5);
      for (PastAccess& one : between.first(is_kept ? between.size() : 0)) ++one.occupancy;
      if (is_kept || !is_prefetch) train(previous->counter, is_kept);
      previous->tag = 0;
    }
    if (past.back().tag != 0) train(past.back().counter, false);
    std::shift_right(past.begin(), past.end(), 1);
    past.front() = access;
  }

  size_t ways_;
  size_t window_;
  SampledSets sampled_;
  plugin::Array<uint8_t> counters_;
  plugin::Array<PastAccess> accesses_;
  plugin::Counter averse_fills_;
};

}  // namespace tdsim::baselines
