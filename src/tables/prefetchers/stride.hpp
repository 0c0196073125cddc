// Finds instructions whose addresses move by a steady stride, and runs ahead of each. A stride shorter than a line
// is followed a line at a time.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <utility>

#include "tdsim/machine/machine.hpp"
#include "tdsim/tables/prefetch.hpp"

namespace tdsim::tables {

class Stride {
 public:
  struct Entry {
    uint64_t address;
    int32_t stride;
    uint16_t site;
    uint8_t confidence;
    uint8_t lead;  ///< Steps that have been prefetched beyond the address.
  };

  explicit Stride(const machine::Cache& cache)
      : entries_(cache.prefetcher.entries),
        distance_(static_cast<int64_t>(cache.prefetcher.distance)),
        degree_(static_cast<int64_t>(cache.prefetcher.degree)),
        line_shift_(std::countr_zero(cache.line)) {}

  size_t entries() const { return entries_; }
  size_t index(DataAccess access) const { return access.site & (entries_ - 1); }

  Prefetches observe(Entry& entry, DataAccess access) const {
    const auto address = static_cast<int64_t>(access.address.value());
    const auto previous = static_cast<int64_t>(std::exchange(entry.address, access.address.value()));
    const int64_t moved = address - previous;
    const int64_t lines_moved = (address >> line_shift_) - (previous >> line_shift_);
    const bool is_same_site = std::exchange(entry.site, access.site) == access.site;
    if (is_same_site && moved == 0) return {};  // An address that repeats says nothing about the stride.
    const bool is_steady = is_same_site && moved == entry.stride;

    // A stream outlasts a jump, such as that at the end of a row.
    const int confidence = is_steady      ? std::min(entry.confidence + 1, surest)
                           : is_same_site ? entry.confidence - 1
                                          : -1;
    entry.confidence = static_cast<uint8_t>(std::max(confidence, 0));
    if (confidence < 0) entry.stride = is_same_site && std::abs(moved) <= longest ? static_cast<int32_t>(moved) : 0;
    if (confidence < sure) entry.lead = 0;
    if (confidence < sure || lines_moved == 0) return {};

    const int64_t line = int64_t{1} << line_shift_;
    const bool is_short = std::abs(entry.stride) < line;
    const int64_t direction = entry.stride < 0 ? -1 : 1;
    const int64_t steps_moved = is_short ? direction * lines_moved : is_steady ? 1 : -1;
    const int64_t lead = steps_moved < 0 ? 0 : std::max<int64_t>(entry.lead - steps_moved, 0);
    const int64_t count = std::min(degree_, distance_ - lead);
    entry.lead = static_cast<uint8_t>(lead + count);
    return {static_cast<uint16_t>(count), static_cast<uint16_t>(lead + 1),
            static_cast<int32_t>(is_short ? direction * line : entry.stride)};
  }

 private:
  static constexpr int sure = 2, surest = 3;
  static constexpr int64_t longest = 1 << 20;

  size_t entries_;
  int64_t distance_;
  int64_t degree_;
  int line_shift_;
};

}  // namespace tdsim::tables
