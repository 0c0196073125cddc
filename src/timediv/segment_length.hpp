// Chooses how many instructions a rank puts between two cuts, from how often its earlier records needed repair.
//
// A cut costs about as much as simulating 130 instructions, and a repair about twice its segment. With a repair in
// every n instructions, the sum of the two is least for segments of 8 times the square root of n.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace tdsim::timediv {

class SegmentLength {
 public:
  explicit SegmentLength(uint64_t longest) : longest_(longest) {}

  /// Each cut also takes memory, so a segment is never under a third of the longest.
  uint64_t value() const {
    if (repairs_ == 0) return longest_;
    const auto best = static_cast<uint64_t>(8 * std::sqrt(instructions_ / repairs_));
    return std::clamp(best, (longest_ + 2) / 3, longest_);
  }

  /// Takes a record that has been verified. Each counts for twice as much as the one before.
  void learn(uint64_t instructions, uint64_t repairs) {
    instructions_ = instructions_ / 2 + instructions;
    repairs_ = repairs_ / 2 + repairs;
  }

 private:
  uint64_t longest_;
  uint64_t instructions_ = 0;
  uint64_t repairs_ = 0;
};

}  // namespace tdsim::timediv
