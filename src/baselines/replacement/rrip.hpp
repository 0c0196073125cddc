// What the policies with re-reference prediction values (RRPVs) share.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>

#include "tdsim/plugin/plugin.hpp"

namespace tdsim::baselines {

/// The papers break ties by the way that a line has in hardware, and that changes their misses by up to a fifth. A Set
/// is in the order of fills, so each line keeps that way as its `place`. This returns the lowest that no other line
/// has, or 64 if the first 64 are taken.
template <class Line>
uint8_t free_place_for(plugin::Set<Line> set, size_t way) {
  uint64_t taken = 0;
  for (size_t other = 0; other < set.size(); ++other)
    taken |= other != way && set[other].place < 64 ? uint64_t{1} << set[other].place : 0;
  return static_cast<uint8_t>(std::countr_one(taken));
}

/// The line with the highest RRPV, and among equals the one with the lowest place.
template <class Line>
size_t most_distant_in(plugin::Set<Line> set) {
  const auto rank = [](const Line& line) { return line.rrpv << 8 | (255 - line.place); };
  return static_cast<size_t>(std::ranges::max_element(set, {}, rank) - set.begin());
}

/// Ages all lines until one has the RRPV `distant`, and returns that one.
template <class Line>
size_t age_to_find_victim(plugin::Set<Line> set, int distant) {
  const size_t victim = most_distant_in(set);
  const int ageing = distant - set[victim].rrpv;
  for (Line& line : set) line.rrpv = static_cast<decltype(line.rrpv)>(line.rrpv + ageing);
  return victim;
}

/// Picks `count` of a cache's sets, one from each run of neighbours, at a place in it that differs from run to run.
class SampledSets {
 public:
  SampledSets(size_t sets, size_t count) : count_(std::min(count, sets)), run_(sets / count_) {}

  size_t count() const { return count_; }
  /// Returns the set's number among the sampled ones, or `count()`. Each `group` has other sets, if there are enough.
  size_t number_of(size_t set, size_t group = 0) const {
    const size_t number = set / run_;
    return number < count_ && set % run_ == (number + group * (run_ / 2)) % run_ ? number : count_;
  }

 private:
  size_t count_;
  size_t run_;
};

}  // namespace tdsim::baselines
