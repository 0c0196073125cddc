#include "tdsim/guest/regions.hpp"

#include <iterator>
#include <tuple>

namespace tdsim::guest {
namespace {

bool continues(const Region& first, const Region& second) {
  const auto manner = [](const Region& region) {
    return std::tuple(region.protection, region.file, region.offset, region.shared, region.may_become_writable,
                      region.may_be_dirty, region.absent);
  };
  return first.end == second.begin && manner(first.over(second)) == manner(second);
}

}  // namespace

Region Region::over(Range range) const {
  Region other = *this;
  static_cast<Range&>(other) = range;
  if (file != FileId::none) other.offset += range.begin - begin;
  return other;
}

Range Region::showing(uint64_t first, uint64_t size) const {
  const uint64_t last = offset + this->size();
  const uint64_t to = first + std::min(size, ~first);
  return {begin + (std::clamp(first, offset, last) - offset), begin + (std::clamp(to, offset, last) - offset)};
}

std::vector<Region> RegionMap::within(Range range) const {
  std::vector<Region> parts;
  if (range.empty()) return parts;
  for (auto next = by_end_.upper_bound(range.begin); next != by_end_.end() && next->second.begin < range.end; ++next) {
    parts.push_back(next->second.part(range));
  }
  return parts;
}

std::optional<Region> RegionMap::at(Address address) const {
  const auto next = by_end_.upper_bound(address);
  return next != by_end_.end() && next->second.begin <= address ? std::optional(next->second) : std::nullopt;
}

void RegionMap::replace(Range range, const std::vector<Region>& regions) {
  if (range.empty()) return;
  std::vector<Region> kept = regions;
  for (auto next = by_end_.upper_bound(range.begin); next != by_end_.end() && next->second.begin < range.end;) {
    kept.push_back(next->second.part({Address(0), range.begin}));
    kept.push_back(next->second.part({range.end, Address::never()}));
    next = by_end_.erase(next);
  }
  for (const Region& region : kept) {
    if (!region.empty()) insert(region);
  }
  find_runs(range);
  if (std::ranges::any_of(kept, &Region::shares_file)) find_shared();
}

void RegionMap::find_runs(Range range) {
  runs_.erase(runs_.lower_bound(range.begin), runs_.upper_bound(range.end));
  for (auto next = by_end_.upper_bound(range.begin); next != by_end_.end() && next->second.begin <= range.end; ++next) {
    if (!by_end_.contains(next->second.begin)) runs_.insert(next->second.begin);
  }
}

void RegionMap::find_shared() {
  shared_.clear();
  for (const auto& [end, region] : by_end_) {
    if (region.shares_file()) shared_.push_back(region);
  }
  std::vector<Region> present = shared_;
  std::erase_if(present, [](const Region& region) { return region.absent; });
  std::ranges::stable_sort(present, {}, [](const Region& region) { return std::pair(region.file, region.offset); });

  // In this order, a region overlaps another only if one before it reaches it, or it reaches the next.
  mirrored_.clear();
  std::pair<FileId, uint64_t> reached{};
  for (auto region = present.begin(); region != present.end(); ++region) {
    const std::pair end(region->file, region->offset + region->size());
    const auto next = region + 1;
    if (reached > std::pair(region->file, region->offset) ||
        (next != present.end() && end > std::pair(next->file, next->offset))) {
      mirrored_.push_back(*region);
    }
    reached = std::max(reached, end);
  }
}

void RegionMap::insert(Region region) {
  if (const auto before = by_end_.find(region.begin); before != by_end_.end() && continues(before->second, region)) {
    region = region.over({before->second.begin, region.end});
    by_end_.erase(before);
  }
  if (const auto after = by_end_.upper_bound(region.end); after != by_end_.end() && continues(region, after->second)) {
    region.end = after->second.end;
  }
  by_end_.insert_or_assign(region.end, region);
}

bool RegionMap::is_mapped(Range range) const {
  uint64_t mapped = 0;
  for (const Region& region : within(range)) mapped += region.size();
  return mapped == range.size();
}

bool RegionMap::maps(FileId file) const {
  return std::ranges::any_of(by_end_, [file](const auto& entry) { return entry.second.file == file; });
}

std::optional<Address> RegionMap::find_gap(Range bounds, uint64_t size) const {
  for (Address top = bounds.end; top > bounds.begin;) {
    if (at(top - 1)) top = *std::prev(runs_.lower_bound(top));
    const auto above = by_end_.upper_bound(top);
    const Address bottom = std::max(bounds.begin, above == by_end_.begin() ? Address(0) : std::prev(above)->first);
    if (top > bottom && top - bottom >= size) return top - size;
    top = bottom;
  }
  return std::nullopt;
}

}  // namespace tdsim::guest
