// One counter for each branch.
#pragma once

#include "tdsim/tables/counters.hpp"

namespace tdsim::tables {

class Bimodal : public TwoBitCounters<Bimodal> {
 public:
  using TwoBitCounters::TwoBitCounters;
  explicit Bimodal(const machine::Predictor& settings) : TwoBitCounters(settings.counters) {}

  static constexpr bool has_a_counter_for_each_branch = true;

  static DirectionTable::Traits traits() { return {}; }
  size_t index(Branch branch) const { return (branch.pc.value() >> 1 ^ branch.pc.value() >> 19) & (size() - 1); }
};

}  // namespace tdsim::tables
