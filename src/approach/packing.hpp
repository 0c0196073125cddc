// Packs a preview's branches into two bytes a word, so that one rank's port can take those of hundreds of ranks.
//
// Both ends keep a direct-mapped table of the words that have gone by. A word that is in it travels as its index.
#pragma once

#include <cstdint>
#include <vector>

#include "tdsim/logical/warmer.hpp"

namespace tdsim::approach {

struct PackedEvents {
  std::array<std::vector<uint64_t>, 3> memory;  ///< These seldom repeat, so they travel as they are.
  std::array<std::vector<uint16_t>, 4> branches;

  size_t bytes() const;
  void serialize(auto& archive, unsigned /*version*/) { archive& memory& branches; }
};

/// One packs and another unpacks the same events, in the same order, since both were last reset.
class Packer {
 public:
  void reset() { std::ranges::fill(known_, 0); }
  /// Empties the events.
  PackedEvents pack(logical::WarmingEvents& events);
  void unpack(PackedEvents packed, logical::WarmingEvents& events);

 private:
  static constexpr unsigned index_bits = 15;

  std::vector<uint64_t> known_ = std::vector<uint64_t>(size_t{1} << index_bits);
  std::vector<uint16_t> scratch_;
};

}  // namespace tdsim::approach
