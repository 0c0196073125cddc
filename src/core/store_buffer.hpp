// The store buffer: stores that have committed and still wait for their lines. They leave the store queue in order.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>
#include <vector>

#include "level.hpp"
#include "tdsim/support/bits.hpp"

namespace tdsim::core {

class StoreBuffer {
 public:
  struct Store {
    Address begin;
    Address end;
    Cycle leaves;  ///< Never, while the answer for its line is pending.
    Cause cause = Cause::l1d;
  };

  bool is_empty() const { return first_ == stores_.size(); }
  size_t size() const { return stores_.size() - first_; }
  const Store& oldest() const { return stores_[first_]; }

  void add(Store store) {
    if (!is_empty() && stores_.back().leaves >= store.leaves && stores_.back().leaves != Cycle::never()) {
      store.leaves = stores_.back().leaves;
      store.cause = stores_.back().cause;
    }
    stores_.push_back(store);
    count_words(store, 1);
  }

  /// Calls `update(store)` for each store whose answer is pending.
  template <class Update>
  void for_each_pending(Update update) {
    for (size_t index = first_; index < stores_.size(); ++index) {
      if (stores_[index].leaves == Cycle::never()) update(stores_[index]);
    }
  }

  /// Drops the stores that have left by `now`, and returns their number.
  size_t drop_written(Cycle now) {
    const size_t before = size();
    while (!is_empty() && oldest().leaves <= now) count_words(stores_[first_++], -1);
    if (first_ >= size()) compact();
    return before - size();
  }

  enum class Overlap : uint8_t { none, partial, whole };
  /// How much of the range the youngest store that overlaps it has. Only one that has it whole can forward to a load.
  [[gnu::always_inline]] Overlap overlap_with(Address begin, Address end) const {
    if (stores_at_[word_of(begin)] + stores_at_[word_of(end - 1)] == 0) return Overlap::none;
    for (size_t index = stores_.size(); index-- > first_;) {
      const Store& store = stores_[index];
      if (store.begin < end && store.end > begin)
        return store.begin <= begin && store.end >= end ? Overlap::whole : Overlap::partial;
    }
    return Overlap::none;
  }

  /// Stores that have left must have been dropped already.
  template <class Archive>
  void transfer(Archive& archive) {
    compact();
    archive.size(stores_);
    for (Store& store : stores_) {
      archive.value(store.begin);
      archive.value(store.end);
      archive.time(store.leaves);
      archive.value(store.cause);
      if constexpr (Archive::restores) count_words(store, 1);
    }
  }

  void reset() { drop_written(Cycle::never()); }

 private:
  static constexpr size_t filter_size = 512;
  static size_t word_of(Address address) { return address.value() / 8 % filter_size; }
  void count_words(const Store& store, int change) {
    for (Address byte(align_down(store.begin.value(), 8)); byte < store.end; byte += 8)
      stores_at_[word_of(byte)] = static_cast<int16_t>(stores_at_[word_of(byte)] + change);
  }

  void compact() { stores_.erase(stores_.begin(), stores_.begin() + static_cast<ptrdiff_t>(std::exchange(first_, 0))); }

  std::vector<Store> stores_;
  size_t first_ = 0;
  /// A filter, hashed by 8-byte word: how many stores have bytes there. So most loads need no search.
  std::array<int16_t, filter_size> stores_at_{};
};

}  // namespace tdsim::core
