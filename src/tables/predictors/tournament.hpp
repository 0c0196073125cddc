// A bimodal and a two-level predictor, and a counter for each branch that learns which of them to believe.
#pragma once

#include "predictors/bimodal.hpp"
#include "predictors/two_level.hpp"

namespace tdsim::tables {

class Tournament {
 public:
  explicit Tournament(const machine::Predictor& settings)
      : chooser_(settings.choosers), bimodal_(settings), two_level_(settings) {}

  size_t size() const { return chooser_.size() + bimodal_.size() + two_level_.size(); }
  DirectionTable::Traits traits() const { return two_level_.traits(); }

  void reset(PredictorState state) const {
    Bimodal::reset(state.first(chooser_.size()));
    Bimodal::reset(of_bimodal(state));
    two_level_.reset(of_two_level(state));
  }

  bool predict(PredictorState state, Branch branch) const {
    return chooser_.predict(state, branch) ? two_level_.predict(of_two_level(state), branch)
                                           : bimodal_.predict(of_bimodal(state), branch);
  }

  void train(PredictorState state, Branch branch, bool taken) const {
    const bool by_history = two_level_.predict(of_two_level(state), branch);
    if (by_history != bimodal_.predict(of_bimodal(state), branch)) chooser_.train(state, branch, by_history == taken);
    bimodal_.train(of_bimodal(state), branch, taken);
    two_level_.train(of_two_level(state), branch, taken);
  }

 private:
  PredictorState of_bimodal(PredictorState state) const { return state.subspan(chooser_.size(), bimodal_.size()); }
  PredictorState of_two_level(PredictorState state) const { return state.last(two_level_.size()); }

  Bimodal chooser_;
  Bimodal bimodal_;
  TwoLevel two_level_;
};

}  // namespace tdsim::tables
