// Remembers the frames of recent pages, since working one out takes longer than the rest of a cache hit. The map never
// changes, so this is no state of the machine.
#pragma once

#include <array>

#include "tdsim/tables/address_map.hpp"

namespace tdsim::core {

class FrameCache {
 public:
  explicit FrameCache(const tables::AddressMap& map) : map_(map) {}

  [[gnu::always_inline]] Address physical(Address address) {
    const uint64_t page = address.value() >> page_shift;
    Entry& entry = entries_[page % entries_.size()];
    if (entry.page != page) [[unlikely]]
      entry = {page, map_.physical(address).value() ^ address.value()};
    return Address(address.value() ^ entry.difference);
  }

 private:
  static constexpr unsigned page_shift = tables::AddressMap::page_shift;

  struct Entry {
    uint64_t page = ~uint64_t{0};
    uint64_t difference = 0;  ///< The bits that translation flips.
  };

  const tables::AddressMap& map_;
  std::array<Entry, 256> entries_;
};

}  // namespace tdsim::core
