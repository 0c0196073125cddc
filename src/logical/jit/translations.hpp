// What is known of each place in the guest's code: how often a run of instructions has begun there, and its
// translation.
#pragma once

#include <tsl/robin_map.h>

#include <cstddef>
#include <cstdint>
#include <vector>

#include "tdsim/support/bits.hpp"
#include "tdsim/support/units.hpp"

namespace tdsim::logical::jit {

/// Translating an instruction takes as long as interpreting it several times, and much of a large program's code runs
/// less often than that. So a place is translated only once it is hot.
class Translations {
 public:
  /// A place is hot once it has been interpreted so often.
  explicit Translations(uint8_t patience) : patience_(patience), visits_(patience == 0 ? 1 : counted_places) {}

  /// Counts a visit, and tells whether the place is hot.
  bool visit(Address pc) {
    uint8_t& visits = visits_[index_of(pc)];
    if (visits == patience_) return true;
    ++visits;
    return false;
  }

  /// Whether it is worth translating as part of a block that leads to it.
  bool is_wanted(Address pc) const { return 4 * visits_[index_of(pc)] >= patience_ && find(pc) == nullptr; }

  /// Null if there is none.
  const std::byte* find(Address pc) const {
    if (visits_[index_of(pc)] != patience_) return nullptr;
    const auto found = code_.find(pc.value());
    return found == code_.end() ? nullptr : found->second;
  }

  /// The place must be hot.
  void add(Address pc, const std::byte* code) { code_[pc.value()] = code; }

  /// Calls `forget` with each place that has a translation.
  void clear(auto forget) {
    for (const auto& [pc, code] : code_) forget(Address(pc));
    code_ = decltype(code_)();
    visits_.assign(visits_.size(), 0);
  }

 private:
  /// Places that share a count only get hot sooner.
  static constexpr size_t counted_places = size_t{1} << 20;

  /// The map takes a hash's low bits, and places are even.
  struct Hash {
    size_t operator()(uint64_t pc) const { return mix(pc, 0); }
  };

  size_t index_of(Address pc) const {
    return (pc.value() / 4 + pc.value() / 4 / counted_places) & (visits_.size() - 1);
  }

  uint8_t patience_;
  std::vector<uint8_t> visits_;
  /// Flat, since a large program misses the host's caches at each look.
  tsl::robin_map<uint64_t, const std::byte*, Hash> code_;
};

}  // namespace tdsim::logical::jit
