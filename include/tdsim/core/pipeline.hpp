// The state of a core at a cut, apart from its tables.
#pragma once

#include <cstdint>
#include <vector>

#include "tdsim/support/units.hpp"

namespace tdsim::core {

/// Holds everything that has a time in it, outstanding fills and busy buses included, relative to the present cycle.
/// Two cores with equal pipelines, whose tables answer alike, do the same from there on.
struct Pipeline {
  /// Instructions executed. They execute at dispatch, so some have yet to commit.
  InstructionCount position;
  /// The run is over, and nothing else matters.
  bool finished = false;
  std::vector<uint64_t> words;

  bool operator==(const Pipeline&) const = default;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& position& finished& words;
  }
};

}  // namespace tdsim::core
