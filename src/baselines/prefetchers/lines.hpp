// What the prefetchers share: addresses as line numbers, and small tables in the order of use.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "tdsim/plugin/plugin.hpp"

namespace tdsim::baselines {

class Lines {
 public:
  explicit Lines(const plugin::Setup& setup) : shift_(setup.cache.line_shift) {}

  uint64_t of(Address address) const { return address.value() >> shift_; }
  Address address(uint64_t line) const { return Address(line << shift_); }
  /// The papers assume 64 lines to a page.
  static constexpr int in_page = 64;
  static uint64_t moved(uint64_t line, int64_t delta) { return line + static_cast<uint64_t>(delta); }
  static bool share_page(uint64_t first, uint64_t second) { return first / in_page == second / in_page; }

 private:
  uint64_t shift_;
};

/// Moves the entry with the tag to the front, or else the last entry, and returns whether it was found. The order is
/// the whole LRU state, so two tables that behave alike are equal.
template <class Entry>
bool move_to_front(std::span<Entry> entries, decltype(Entry::tag) tag) {
  const auto found = std::ranges::find(entries, tag, &Entry::tag);
  const auto moved = found != entries.end() ? found : found - 1;
  const Entry entry = *moved;
  std::copy_backward(entries.begin(), moved, moved + 1);
  entries.front() = entry;
  return found != entries.end();
}

}  // namespace tdsim::baselines
