// Chooses checkpoints from a profile of the visits, and makes or finds the store that holds them.
#pragma once

#include <cstdint>
#include <vector>

#include "tdsim/checkpoint/store.hpp"
#include "tdsim/substitute/comparison.hpp"

namespace tdsim::substitute {

/// Visits that follow one another. One rank takes them, from one checkpoint.
struct Group {
  InstructionCount checkpoint;
  uint64_t visits = 0;
  uint64_t instructions = 0;  ///< In them.
  InstructionCount end;       ///< Of the last.

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& checkpoint& visits& instructions& end;
  }
};

/// It is the store's note, and so part of its format.
struct Plan {
  std::vector<Group> groups;
  InstructionCount length;
  uint64_t longest_visit = 0;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& groups& length& longest_visit;
  }
};

struct Prepared {
  checkpoint::Store store;
  Plan plan;
  Site site;
  std::vector<Fitted> variants;
  bool is_reused = false;
};

/// A store that has other checkpoints of the same run gets a directory within it for these.
Prepared prepare(const Request& request, const std::vector<Variant>& variants);

}  // namespace tdsim::substitute
