// Which parts of the guest's address space are mapped, and how.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "tdsim/support/units.hpp"

namespace tdsim::guest {

inline constexpr unsigned page_shift = 12;
inline constexpr uint64_t page_size = uint64_t{1} << page_shift;

/// A set of these bits, which have the values of Linux's PROT_ constants.
using Protection = uint8_t;
inline constexpr Protection readable = 1, writable = 2, executable = 4;

struct Range {
  Address begin;
  Address end;

  uint64_t size() const { return end - begin; }
  bool empty() const { return end <= begin; }
  Range within(Range other) const { return {std::max(begin, other.begin), std::min(end, other.end)}; }
};

struct Region : Range {
  Protection protection = 0;
  bool from_file = false;
};

/// Regions that do not overlap, in address order.
class RegionMap {
 public:
  /// The mapped parts of a range.
  std::vector<Region> within(Range range) const;
  /// Makes `regions`, which lie in the range, its only mapped parts.
  void replace(Range range, const std::vector<Region>& regions);

  bool is_free(Range range) const { return within(range).empty(); }
  bool is_mapped(Range range) const;
  /// The highest place in `bounds` where `size` bytes are free.
  std::optional<Address> find_gap(Range bounds, uint64_t size) const;

 private:
  void insert(Region region);

  std::map<Address, Region> by_end_;
};

}  // namespace tdsim::guest
