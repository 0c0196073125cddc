// Where a core's cycles go, at the cost of one note for each jump, call and return that commits.
//
// What runs between two of those lies in one function, and so does the second.
#pragma once

#include <vector>

#include "tdsim/support/units.hpp"

namespace tdsim::core {

struct Stays {
  /// On a chip, in place of a jump: the core had no thread.
  static constexpr Address idle = Address::never();

  struct Stay {
    Address jump;
    uint64_t cycles;  ///< Since the one before, or since the segment began.
  };
  std::vector<Stay> closed;
  /// The cycles after the last. They belong to the first of a later segment, so cuts change nothing.
  uint64_t open = 0;
};

}  // namespace tdsim::core
