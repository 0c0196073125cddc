// Where each virtual page, and each entry of the page tables, is in physical memory.
//
// A system that has run for a while hands out frames in no useful order. So a page's frame is a seeded permutation of
// its number: no two pages share a frame, and the map has no state that would depend on the order of first touch.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include "tdsim/machine/machine.hpp"
#include "tdsim/support/bits.hpp"
#include "tdsim/support/units.hpp"
#include "tdsim/tables/prefetch.hpp"

namespace tdsim::tables {

/// Without `paging.mode`, a physical address is the virtual one.
///
/// Otherwise physical memory has four zones as large as a guest's address space: for 4 KiB pages, 2 MiB pages, page
/// tables and the zero page. A trace's addresses may be wider than a guest's, and keep their further bits above the
/// zone's.
class AddressMap {
 public:
  static constexpr unsigned page_shift = 12, huge_shift = 21;
  /// The bits by which a physical address can be wider than a virtual one.
  static constexpr unsigned zone_bits = 2;

  explicit AddressMap(const machine::Paging& paging)
      : levels_(paging.mode == machine::PagingMode::sv48 ? 4
                : paging.exists()                        ? 3
                                                         : 0),
        key_(mix(paging.seed, 0)),
        block_shift_(static_cast<unsigned>(std::countr_zero(paging.contiguous))),
        huge_percent_(paging.exists() ? paging.huge_percent : 0),
        has_zero_page_(paging.exists() && paging.zero_page) {}

  bool exists() const { return levels_ != 0; }
  bool has_huge_pages() const { return huge_percent_ != 0; }
  /// Addresses that agree in their bits below this one still do after translation.
  unsigned kept_bits() const { return exists() ? std::min(block_shift_, has_huge_pages() ? huge_shift : 64) : 64; }

  [[gnu::always_inline]] Address physical(Address address) const {
    if (!exists()) return address;
    return is_huge(address) ? place(address.value(), huge_shift, Zone::huge_pages)
                            : place(address.value(), block_shift_, Zone::pages);
  }

  /// Whether loads from pages that have never been written all go to one frame, which `in_zero_page` gives.
  bool has_zero_page() const { return has_zero_page_; }
  static Address in_zero_page(Address address) {
    return Address(static_cast<uint64_t>(Zone::zero_page) << address_bits | (address.value() & low_bits(page_shift)));
  }

  bool are_in_one_page(Address first, Address second) const {
    const uint64_t difference = first.value() ^ second.value();
    return difference >> page_shift == 0 || (difference >> huge_shift == 0 && is_huge(first));
  }

  /// Returns the virtual address of `physical`, given another virtual address in the same 4 KiB.
  static Address with_offset_of(Address physical, Address neighbour) {
    return Address((neighbour.value() & ~low_bits(page_shift)) | (physical.value() & low_bits(page_shift)));
  }

  /// The address by which a TLB knows the page. To a TLB every page is 4 KiB, and huge ones lie above all others.
  [[gnu::always_inline]] Address tlb_address(Address address) const {
    return is_huge(address) ? Address(huge_mark | address.value() >> huge_shift << page_shift) : address;
  }

  // The rest take a page by its TLB address. Level 0 of the tables has the entries of 4 KiB pages.

  static unsigned leaf_level(Address page) { return page.value() >= huge_mark ? 1 : 0; }

  /// Returns the level of the first entry that a walk must read. `is_cached(tag)` looks an entry up in the walk cache,
  /// and is asked for one level after another upwards until it returns true.
  template <class IsCached>
  unsigned first_level_to_read(Address page, IsCached is_cached) const {
    unsigned level = leaf_level(page);
    while (level + 1 < levels_ && !is_cached(entry_number(page, level + 1) << 2 | (level + 1))) ++level;
    return level;
  }

  /// The physical address of the page's entry in a level's table.
  Address entry_address(Address page, unsigned level) const {
    constexpr uint64_t entry_size = 8;
    const uint64_t entry = entry_number(page, level);
    const uint64_t table = entry >> index_bits << 2 | level;
    return place(table << page_shift | (entry & low_bits(index_bits)) * entry_size, page_shift, Zone::page_tables);
  }

 private:
  enum class Zone : uint8_t { pages, huge_pages, page_tables, zero_page };
  static constexpr unsigned index_bits = huge_shift - page_shift;
  static constexpr uint64_t huge_mark = uint64_t{1} << 55;

  bool is_huge(Address address) const {
    return huge_percent_ != 0 && (mix(address.value() >> huge_shift, key_) >> 32) * 100 >> 32 < huge_percent_;
  }

  static uint64_t entry_number(Address page, unsigned level) {
    return (page.value() & ~huge_mark) >> (page_shift + index_bits * (level - leaf_level(page)));
  }

  /// Permutes the aligned blocks of 2^shift bytes. Each step can be undone, so no two blocks collide.
  [[gnu::always_inline]] Address place(uint64_t address, unsigned shift, Zone zone) const {
    const unsigned width = address_bits - shift;
    const uint64_t mask = (uint64_t{1} << width) - 1;
    uint64_t block = address >> shift;
    block ^= block >> width / 2;  // A product moves bits only upwards, so the top ones must come down first.
    for (const uint64_t key : {key_, key_ >> 32}) {
      block = (block ^ key) * 0x9e3779b97f4a7c15 & mask;
      block ^= block >> width / 2;
    }
    const uint64_t upper = address >> address_bits << zone_bits | static_cast<uint64_t>(zone);
    return Address(upper << address_bits | block << shift | (address & ((uint64_t{1} << shift) - 1)));
  }

  unsigned levels_;
  uint64_t key_;
  unsigned block_shift_;
  uint64_t huge_percent_;
  bool has_zero_page_;
};

}  // namespace tdsim::tables
