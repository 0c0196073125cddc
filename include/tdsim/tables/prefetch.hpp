// The table that says which lines to fetch ahead of need.
//
// It sees each load and store as it commits. So what it learns does not depend on timing, and the logical gear learns
// just the same.
#pragma once

#include <cstdint>
#include <cstring>
#include <type_traits>

#include "tdsim/support/bits.hpp"
#include "tdsim/support/units.hpp"
#include "tdsim/tables/table.hpp"

namespace tdsim::tables {

/// Guests have no more.
inline constexpr unsigned address_bits = 38;

struct DataAccess {
  /// Some bits of the instruction's address, as hardware would keep.
  uint16_t site = 0;
  Address address;
  bool write = false;

  static uint16_t site_of(Address pc) { return static_cast<uint16_t>(pc.value() >> 1); }

  Question question() const { return {(uint64_t{site} << address_bits | address.value()) << 1 | (write ? 1U : 0U)}; }
  static DataAccess of(Question question) {
    return {static_cast<uint16_t>(question.key >> (address_bits + 1)),
            Address(question.key >> 1 & low_bits(address_bits)), (question.key & 1) != 0};
  }
};

/// `count` addresses that are `step` bytes apart. The first is `ahead` steps from the access.
struct Prefetches {
  uint16_t count = 0;
  uint16_t ahead = 0;
  int32_t step = 0;

  Answer answer() const {
    return count == 0 ? 0 : uint64_t{static_cast<uint32_t>(step)} << 32 | uint64_t{ahead} << 16 | count;
  }
  static Prefetches of(Answer answer) {
    return {static_cast<uint16_t>(answer), static_cast<uint16_t>(answer >> 16), static_cast<int32_t>(answer >> 32)};
  }

  Address address(Address accessed, unsigned index) const {
    return Address((accessed.value() + static_cast<uint64_t>(int64_t{step} * (ahead + index))) &
                   low_bits(address_bits));
  }
};

/// A table with a given prefetcher, which is made from the machine::Cache that it fills, and has:
///
///     struct Entry                               starts as zeros, and has no padding
///     size_t entries()
///     size_t index(DataAccess)                   which of them the access uses
///     Prefetches observe(Entry&, DataAccess)
///
/// All its state must be in the entries.
template <class Prefetcher>
class Prefetch final : public Table {
 public:
  explicit Prefetch(const Prefetcher& prefetcher)
      : Table(prefetcher.entries(), align_up(sizeof(Entry), 8) / 8), prefetcher_(prefetcher) {}

  size_t set_of(Question question) const override { return prefetcher_.index(DataAccess::of(question)); }

  Answer ask(Question question) override {
    uint64_t* const words = set(set_of(question)).data();
    Entry entry;
    std::memcpy(static_cast<void*>(&entry), words, sizeof entry);
    const Prefetches prefetches = prefetcher_.observe(entry, DataAccess::of(question));
    std::memcpy(words, &entry, sizeof entry);
    return prefetches.answer();
  }

 private:
  using Entry = typename Prefetcher::Entry;
  static_assert(std::has_unique_object_representations_v<Entry>, "padding would make equal entries differ");

  Prefetcher prefetcher_;
};

}  // namespace tdsim::tables
