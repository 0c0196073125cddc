// The predictors that learn nothing.
#pragma once

#include "tdsim/tables/direction.hpp"

namespace tdsim::tables {

enum class Guess : uint8_t { backward_taken, taken, not_taken, perfect };

template <Guess Rule>
struct Stateless {
  explicit Stateless(const machine::Predictor& /*settings*/) {}

  static size_t size() { return 0; }
  static DirectionTable::Traits traits() { return {.is_perfect = Rule == Guess::perfect}; }
  static void reset(PredictorState /*state*/) {}
  static bool predict(PredictorState /*state*/, Branch branch) {
    return Rule == Guess::taken || (Rule == Guess::backward_taken && branch.is_backward);
  }
  static void train(PredictorState /*state*/, Branch /*branch*/, bool /*taken*/) {}
};

using BackwardTaken = Stateless<Guess::backward_taken>;
using AlwaysTaken = Stateless<Guess::taken>;
using NeverTaken = Stateless<Guess::not_taken>;
using Perfect = Stateless<Guess::perfect>;

}  // namespace tdsim::tables
