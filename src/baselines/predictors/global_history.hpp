// A long global history, with a hash of each of several lengths of it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "tdsim/plugin/plugin.hpp"

namespace tdsim::baselines {

/// Each branch adds one symbol. Hardware folds a history with shifts and XORs. Here the hash is a rolling polynomial,
/// which likewise needs only the symbol that enters and the one that leaves.
template <size_t MaxLengths, size_t Capacity>
struct GlobalHistory {
  std::array<uint32_t, MaxLengths> hashes{};
  uint32_t newest = 0;
  std::array<uint8_t, Capacity> symbols{};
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
      leaving_weights_[index] = 1;
      for (uint32_t power = 0; power < lengths_[index]; ++power) leaving_weights_[index] *= multiplier;
    }
  }

  uint32_t operator[](size_t index) const { return lengths_[index]; }

  void push(GlobalHistory<MaxLengths, Capacity>& history, uint8_t symbol) const {
    const uint32_t newest = history.newest = (history.newest + 1) % Capacity;
    history.symbols[newest] = symbol;
    for (size_t index = 0; index < MaxLengths; ++index) {
      const uint32_t leaving = history.symbols[(newest - lengths_[index]) % Capacity];
      history.hashes[index] = history.hashes[index] * multiplier + symbol - leaving * leaving_weights_[index];
    }
  }

 private:
  static_assert((Capacity & (Capacity - 1)) == 0);
  static constexpr uint32_t multiplier = 0x9e3779b5;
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
  std::array<uint32_t, MaxLengths> leaving_weights_{};
};

/// Scrambles a word so that its high bits depend on all of it. Tables take their indices and tags from those.
constexpr uint64_t spread(uint64_t word) { return word * 0x9e3779b97f4a7c15; }

}  // namespace tdsim::baselines
