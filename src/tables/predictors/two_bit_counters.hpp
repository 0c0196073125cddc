// A table of saturating two-bit counters. A predictor built on it only says which counter a branch uses.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "tdsim/tables/direction.hpp"

namespace tdsim::tables {

template <class Predictor>
class TwoBitCounters {
 public:
  explicit TwoBitCounters(const machine::Predictor& settings) : size_(settings.counters) {}

  size_t size() const { return size_; }

  /// Weakly not taken and weakly taken, by turns.
  static void reset(std::span<uint8_t> counters) {
    for (size_t index = 0; index < counters.size(); ++index) counters[index] = index % 2 == 0 ? 1 : 2;
  }

  bool predict(std::span<const uint8_t> counters, Address pc, BranchHistory history) const {
    return counters[self().index(pc, history)] >= 2;
  }

  void train(std::span<uint8_t> counters, Address pc, BranchHistory history, bool taken) const {
    uint8_t& counter = counters[self().index(pc, history)];
    counter = static_cast<uint8_t>(std::clamp(counter + 2 * static_cast<int>(taken) - 1, 0, 3));
  }

 private:
  const Predictor& self() const { return static_cast<const Predictor&>(*this); }

  size_t size_;
};

}  // namespace tdsim::tables
