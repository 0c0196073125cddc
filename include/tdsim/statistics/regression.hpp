// Estimates a population's totals from a stratified sample, with the help of covariates whose totals are known.
//
// It is the generalised regression estimator: the sample's weighted sum, plus what a linear fit says that the sample's
// shortfall in the covariates is worth. A poor fit widens the interval, but does not move the estimate's centre.
#pragma once

#include <cstddef>
#include <vector>

namespace tdsim::statistics {

struct Sample {
  /// A unit is measured in one piece or several. The fit is over pieces, so a few long units can support it.
  struct Piece {
    /// The first is the piece's size, and is above zero.
    std::vector<double> covariates;
    std::vector<double> responses;
  };
  struct Unit {
    size_t stratum = 0;
    double weight = 1;  ///< How many units it stands for.
    std::vector<Piece> pieces;
  };

  std::vector<Unit> units;
  std::vector<double> covariate_totals;
  /// Whether each unit was chosen to be typical of those that it stands for, and not at random. One that is unlike all
  /// the others then says nothing against the fit.
  bool is_typical = false;
};

struct Totals {
  std::vector<double> responses;
  /// Half of the 95% interval of the first. It is infinite if one unit stands for others.
  double margin = 0;
};

Totals estimate_totals(const Sample& sample);

}  // namespace tdsim::statistics
