// One counter for each branch.
#pragma once

#include "predictors/two_bit_counters.hpp"

namespace tdsim::tables {

class Bimodal : public TwoBitCounters<Bimodal> {
 public:
  using TwoBitCounters::TwoBitCounters;

  static constexpr bool has_a_counter_for_each_branch = true;

  static unsigned history_bits() { return 0; }
  size_t index(Address pc, BranchHistory /*history*/) const {
    return (pc.value() >> 1 ^ pc.value() >> 19) & (size() - 1);
  }
};

}  // namespace tdsim::tables
