#include "windows/units.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace tdsim::policy {

Units::Units(std::vector<Interval> parts, uint64_t length) : parts_(std::move(parts)), length_(length) {
  for (const Interval& part : parts_) firsts_.push_back(size() + (part.length() + length - 1) / length);
}

Interval Units::operator[](uint64_t index) const {
  const auto part = static_cast<size_t>(std::ranges::upper_bound(firsts_, index) - firsts_.begin() - 1);
  const InstructionCount begin = parts_[part].begin + (index - firsts_[part]) * length_;
  return {begin, std::min(parts_[part].end, begin + length_)};
}

uint64_t Units::index_of(InstructionCount position) const {
  const auto part =
      static_cast<size_t>(std::ranges::upper_bound(parts_, position, {}, &Interval::begin) - parts_.begin() - 1);
  return firsts_[part] + (position - parts_[part].begin) / length_;
}

/// Each stretch is halved for as long as the count is even, and the half that has its unit keeps it.
std::vector<Interval> Units::spread_evenly(uint64_t count, uint64_t seed) const {
  const auto edge = [this](uint64_t index, uint64_t of) { return static_cast<uint64_t>(Uint128{size()} * index / of); };
  count = std::min(count, size());
  if (count == 0) return {};
  std::vector<uint64_t> chosen;
  for (uint64_t now = count >> std::countr_zero(count); now <= count; now *= 2) {
    statistics::Random random(seed, now);
    std::vector<uint64_t> finer(now);
    for (uint64_t index = 0; index < now; ++index) {
      const uint64_t first = edge(index, now);
      const uint64_t width = edge(index + 1, now) - first;
      const bool is_kept = !chosen.empty() && chosen[index / 2] - first < width;
      finer[index] = is_kept ? chosen[index / 2] : first + random.below(width);
    }
    chosen = std::move(finer);
  }
  std::vector<Interval> units(chosen.size());
  std::ranges::transform(chosen, units.begin(), [this](uint64_t index) { return (*this)[index]; });
  return units;
}

}  // namespace tdsim::policy
