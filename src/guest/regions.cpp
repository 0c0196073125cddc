#include "tdsim/guest/regions.hpp"

#include <bit>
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
    next = erase(next);
  }
  for (const Region& region : kept) {
    if (!region.empty()) merge(region);
  }
}

void RegionMap::merge(Region region) {
  if (const auto before = by_end_.find(region.begin); before != by_end_.end() && continues(before->second, region)) {
    region = region.over({before->second.begin, region.end});
    erase(before);
  }
  if (const auto after = by_end_.upper_bound(region.end); after != by_end_.end() && continues(region, after->second)) {
    region.end = after->second.end;
    erase(after);
  }
  insert(region);
}

void RegionMap::insert(const Region& region) {
  const auto place = by_end_.emplace(region.end, region).first;
  note_gap_before(place);
  note_gap_before(std::next(place));
  if (region.file != FileId::none) ++regions_of_file_[region.file];
  if (region.shares_file()) shared_.insert(key_of(region));
}

RegionMap::Regions::iterator RegionMap::erase(Regions::iterator place) {
  const Region& region = place->second;
  gaps_.set(region.begin, 0);
  if (region.file != FileId::none && --regions_of_file_[region.file] == 0) regions_of_file_.erase(region.file);
  if (region.shares_file()) shared_.erase(key_of(region));
  place = by_end_.erase(place);
  note_gap_before(place);
  return place;
}

void RegionMap::note_gap_before(Regions::const_iterator place) {
  if (place != by_end_.end()) gaps_.set(place->second.begin, place->second.begin - end_before(place));
}

Address RegionMap::end_before(Regions::const_iterator place) const {
  return place == by_end_.begin() ? Address(0) : std::prev(place)->first;
}

RegionMap::SharedKey RegionMap::key_of(const Region& region) {
  return {region.file, std::bit_width(region.size()), region.offset, region.end.value()};
}

bool RegionMap::find_shared(FileId file, uint64_t offset, uint64_t size,
                            const std::function<bool(const Region&)>& take) const {
  const uint64_t end = offset + std::min(size, ~offset);
  for (auto next = shared_.lower_bound({file, 0, 0, 0}); next != shared_.end() && std::get<0>(*next) == file;) {
    const uint64_t width = std::get<1>(*next);
    // A region is whole pages, so one of this width is at least a page short of the next power of two.
    const uint64_t earliest = offset - std::min(offset, (uint64_t{1} << width) - page_size - 1);
    const auto last = shared_.lower_bound({file, width, std::max(end, earliest), 0});
    for (next = shared_.lower_bound({file, width, earliest, 0}); next != last; ++next) {
      const Region& region = by_end_.at(Address(std::get<3>(*next)));
      if (!region.absent && !region.showing(offset, size).empty() && take(region)) return true;
    }
    next = shared_.lower_bound({file, width + 1, 0, 0});
  }
  return false;
}

bool RegionMap::is_mirrored(const Region& part) const {
  return part.shares_file() && !part.absent &&
         find_shared(part.file, part.offset, part.size(),
                     [&part](const Region& other) { return !other.holds(part.begin); });
}

std::vector<Region> RegionMap::shared() const {
  std::vector<Region> regions = all();
  std::erase_if(regions, [](const Region& region) { return !region.shares_file(); });
  return regions;
}

std::vector<Region> RegionMap::mirrored() const {
  std::vector<Region> regions = all();
  std::erase_if(regions, [this](const Region& region) { return !is_mirrored(region); });
  return regions;
}

bool RegionMap::is_mapped(Range range) const {
  uint64_t mapped = 0;
  for (const Region& region : within(range)) mapped += region.size();
  return mapped == range.size();
}

bool RegionMap::maps(FileId file) const { return regions_of_file_.contains(file); }

std::optional<Address> RegionMap::find_gap(Range bounds, uint64_t size) const {
  // The gap that reaches the top of the bounds is cut short by them, and the index knows only whole gaps.
  const auto above = by_end_.upper_bound(bounds.end - 1);
  Address top = above == by_end_.end() ? bounds.end : std::min(bounds.end, above->second.begin);
  if (top - end_before(above) < size) top = gaps_.highest(end_before(above), size).value_or(Address(0));
  return top > bounds.begin && top - bounds.begin >= size ? std::optional(top - size) : std::nullopt;
}

}  // namespace tdsim::guest
