#include "tdsim/guest/regions.hpp"

#include <iterator>

namespace tdsim::guest {
namespace {

Region clipped(const Region& region, Range range) {
  return {region.within(range), region.protection, region.from_file};
}

bool continues(const Region& first, const Region& second) {
  return first.end == second.begin && first.protection == second.protection && first.from_file == second.from_file;
}

}  // namespace

std::vector<Region> RegionMap::within(Range range) const {
  std::vector<Region> parts;
  for (auto next = by_end_.upper_bound(range.begin); next != by_end_.end() && next->second.begin < range.end; ++next) {
    parts.push_back(clipped(next->second, range));
  }
  return parts;
}

void RegionMap::replace(Range range, const std::vector<Region>& regions) {
  std::vector<Region> kept = regions;
  for (auto next = by_end_.upper_bound(range.begin); next != by_end_.end() && next->second.begin < range.end;) {
    kept.push_back(clipped(next->second, {Address(0), range.begin}));
    kept.push_back(clipped(next->second, {range.end, Address::never()}));
    next = by_end_.erase(next);
  }
  for (const Region& region : kept) {
    if (!region.empty()) insert(region);
  }
}

void RegionMap::insert(Region region) {
  if (const auto before = by_end_.find(region.begin); before != by_end_.end() && continues(before->second, region)) {
    region.begin = before->second.begin;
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

std::optional<Address> RegionMap::find_gap(Range bounds, uint64_t size) const {
  Address top = bounds.end;
  for (auto below = by_end_.rbegin(); below != by_end_.rend() && top > bounds.begin; ++below) {
    if (below->second.end <= top && top - below->second.end >= size) break;
    top = std::min(top, below->second.begin);
  }
  if (top < bounds.begin || top - bounds.begin < size) return std::nullopt;
  return top - size;
}

}  // namespace tdsim::guest
