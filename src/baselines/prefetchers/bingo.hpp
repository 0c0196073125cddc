// Bingo, of Bakhshalipour and others (HPCA 2019). It records which lines of a region are used while the region is in
// the cache. At the first access to a region, it prefetches the footprint that followed the same pc and address, or
// else those that followed the same pc and offset.
#pragma once

#include <array>
#include <bit>

#include "lines.hpp"

namespace tdsim::baselines {

class Bingo {
 public:
  explicit Bingo(plugin::Setup& setup)
      : lines_(setup),
        vote_percent_(
            setup.setting("vote_percent", 20, "The share of matching footprints that a line needs", {1, 100})),
        history_(setup, setup.setting("entries", 16384, "Footprints in the history table", {ways, 1 << 20, true})),
        long_matches_(setup, "long_matches", "Regions that were predicted by pc and address"),
        short_matches_(setup, "short_matches", "Regions that were predicted by pc and offset") {
    setup.add_storage(history_.size() * (23 + region_lines + 5) + filter_.size() * 64 + accumulating_.size() * 97);
  }

  void on_access(const plugin::Access& access, plugin::Prefetches& out) {
    const uint64_t line = lines_.of(access.physical_address);
    const uint64_t tag = line / region_lines + 1;
    const auto offset = static_cast<uint16_t>(line % region_lines);
    if (std::ranges::count(accumulating_, tag, &Region::tag) != 0) {
      move_to_front<Region>(accumulating_, tag);
      accumulating_.front().footprint |= 1U << offset;
    } else if (!move_to_front<Region>(filter_, tag)) {
      filter_.front() = {tag, 1U << offset, static_cast<uint16_t>(mix(access.pc.value(), 0)), offset};
      for (uint32_t rest = predict(filter_.front()) & ~(1U << offset); rest != 0; rest &= rest - 1)
        out.add(lines_.address(Lines::moved(lines_.of(access.address), std::countr_zero(rest) - offset)));
    } else if (filter_.front().offset != offset) {
      // A region is recorded only once a second line of it is used.
      remember(accumulating_.back());
      move_to_front<Region>(accumulating_, tag);
      accumulating_.front() = filter_.front();
      accumulating_.front().footprint |= 1U << offset;
      remove(filter_, tag);
    }
  }

  void on_eviction(const plugin::Eviction& eviction) {
    const uint64_t tag = lines_.of(eviction.physical_address) / region_lines + 1;
    remove(filter_, tag);
    remember(remove(accumulating_, tag));
  }

 private:
  static constexpr size_t region_lines = 32, ways = 16;

  struct Region {
    uint64_t tag = 0;  ///< Its number plus 1, or 0 in an empty entry.
    uint32_t footprint = 0;
    uint16_t pc = 0;  ///< This and the offset are of the first access.
    uint16_t offset = 0;
  };

  /// The high bits of the tag are a hash of pc and offset, which also chooses the set. The rest are of the address.
  struct Footprint {
    uint32_t tag = 0;
    uint32_t lines = 0;
  };
  static constexpr unsigned address_bits = 11;

  static uint32_t tag_of(const Region& region) {
    return static_cast<uint32_t>((mix(region.pc, region.offset) >> 52 | 1 << 12) << address_bits |
                                 (region.tag & low_bits(address_bits)));
  }
  std::span<Footprint> set_of(const Region& region) {
    return {&history_[mix(region.pc, region.offset) * ways % history_.size()], ways};
  }

  static Region remove(std::span<Region> regions, uint64_t tag) {
    const auto found = std::ranges::find(regions, tag, &Region::tag);
    if (found == regions.end()) return {};
    const Region removed = *found;
    std::copy(found + 1, regions.end(), found);
    regions.back() = {};
    return removed;
  }

  void remember(const Region& region) {
    if (region.tag == 0) return;
    const std::span<Footprint> set = set_of(region);
    move_to_front(set, tag_of(region));
    set.front() = {tag_of(region), region.footprint};
  }

  uint32_t predict(const Region& region) {
    const std::span<Footprint> set = set_of(region);
    const uint32_t tag = tag_of(region);
    if (std::ranges::count(set, tag, &Footprint::tag) != 0) {
      ++long_matches_;
      move_to_front(set, tag);
      return set.front().lines;
    }
    std::array<uint64_t, region_lines> votes{};
    uint64_t voters = 0;
    for (const Footprint& one : set) {
      if (one.tag >> address_bits != tag >> address_bits) continue;
      ++voters;
      for (size_t line = 0; line < region_lines; ++line) votes[line] += one.lines >> line & 1;
    }
    if (voters == 0) return 0;
    ++short_matches_;
    uint32_t lines = 0;
    for (size_t line = 0; line < region_lines; ++line)
      lines |= (100 * votes[line] >= vote_percent_ * voters ? 1U : 0U) << line;
    return lines;
  }

  Lines lines_;
  uint64_t vote_percent_;
  std::array<Region, 64> filter_;
  std::array<Region, 128> accumulating_;
  plugin::Array<Footprint> history_;
  plugin::Counter long_matches_;
  plugin::Counter short_matches_;
};

}  // namespace tdsim::baselines
