// A long global history, with a hash of each of several lengths of it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "tdsim/plugin/plugin.hpp"

namespace tdsim::baselines {

/// Each branch adds one symbol. Hardware folds a history with shifts and XORs. Here the hash is a polynomial of the
/// symbols, so that the hash of any length follows from two hashes of all that came before.
template <size_t Capacity>
struct GlobalHistory {
  static_assert((Capacity & (Capacity - 1)) == 0);
  static constexpr uint32_t multiplier = 0x9e3779b5;

  void push(uint8_t symbol) {
    const uint32_t before = prefixes[newest];
    newest = (newest + 1) % Capacity;
    prefixes[newest] = before * multiplier + symbol;
  }

  uint32_t newest = 0;
  std::array<uint32_t, Capacity> prefixes{};  ///< For each of the latest symbols, the hash of all up to it.
};

template <size_t MaxLengths, size_t Capacity>
class HistoryLengths {
 public:
  /// A geometric series from `shortest` to `longest`, in which each length is above the one before.
  HistoryLengths(size_t count, uint32_t shortest, uint32_t longest) {
    const uint64_t ratio = ratio_for(count, shortest, longest);
    uint64_t term = uint64_t{shortest} * one;
    for (size_t index = 0; index < count; ++index, term = term * ratio / one) {
      const auto rounded = static_cast<uint32_t>((term + one / 2) / one);
      lengths_[index] = index != 0 && rounded <= lengths_[index - 1] ? lengths_[index - 1] + 1 : rounded;
    }
    for (size_t index = 0; index < MaxLengths; ++index) {
      weights_[index] = 1;
      for (uint32_t power = 0; power < lengths_[index]; ++power) weights_[index] *= GlobalHistory<Capacity>::multiplier;
    }
  }

  uint32_t operator[](size_t index) const { return lengths_[index]; }

  uint32_t hash(const GlobalHistory<Capacity>& history, size_t index) const {
    return hash(history, index, history.newest);
  }
  /// As it was when `newest` had that value. Fewer symbols must have followed than the history has room to spare.
  uint32_t hash(const GlobalHistory<Capacity>& history, size_t index, uint32_t newest) const {
    return history.prefixes[newest] - history.prefixes[(newest - lengths_[index]) % Capacity] * weights_[index];
  }

 private:
  /// The series is worked out in fixed point, so that every host agrees on it.
  static constexpr uint64_t one = 1 << 16;

  static uint64_t ratio_for(size_t count, uint32_t shortest, uint32_t longest) {
    const auto passes_longest = [&](uint64_t ratio) {
      uint64_t term = uint64_t{shortest} * one;
      for (size_t index = 1; index < count && term <= longest * one; ++index) term = term * ratio / one;
      return term > longest * one;
    };
    uint64_t ratio = one;
    for (uint64_t step = Capacity * one; step != 0; step /= 2) ratio += passes_longest(ratio + step) ? 0 : step;
    return ratio;
  }

  std::array<uint32_t, MaxLengths> lengths_{};
  std::array<uint32_t, MaxLengths> weights_{};
};

/// One value for each of several branches. A loop over those is what the compiler turns into vector instructions.
template <class T, size_t Lanes>
using PerBranch = std::array<T, Lanes>;

/// Scrambles a word so that its high bits depend on all of it. Tables take their indices and tags from those.
constexpr uint64_t spread(uint64_t word) { return word * 0x9e3779b97f4a7c15; }

}  // namespace tdsim::baselines
