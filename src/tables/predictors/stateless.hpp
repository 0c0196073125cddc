// The predictors that learn nothing.
#pragma once

#include "tdsim/tables/direction.hpp"

namespace tdsim::tables {

template <bool Backward, bool Forward, bool IsPerfect = false>
struct Stateless {
  explicit Stateless(const machine::Predictor& /*settings*/) {}

  static size_t size() { return 0; }
  static DirectionTable::Traits traits() { return {.is_perfect = IsPerfect}; }
  static void reset(PredictorState /*state*/) {}
  static bool predict(PredictorState /*state*/, Branch branch) { return branch.is_backward ? Backward : Forward; }
  static void train(PredictorState /*state*/, Branch /*branch*/, bool /*taken*/) {}
};

using BackwardTaken = Stateless<true, false>;
using AlwaysTaken = Stateless<true, true>;
using NeverTaken = Stateless<false, false>;
using Perfect = Stateless<false, false, true>;

}  // namespace tdsim::tables
