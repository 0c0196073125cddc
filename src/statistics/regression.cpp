#include "tdsim/statistics/regression.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <boost/math/distributions/students_t.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

namespace tdsim::statistics {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

Eigen::Map<const VectorXd> as_column(const std::vector<double>& values) { return {values.data(), std::ssize(values)}; }

/// Weighted least squares, in which a piece's variance goes with its size. The other covariates are taken less their
/// usual share of the size, and are held back by a ridge as strong as one more piece would be.
class Fit {
 public:
  explicit Fit(const Sample& sample)
      : usual_(as_column(sample.covariate_totals) / sample.covariate_totals.front()),
        moments_(MatrixXd::Zero(usual_.size(), usual_.size())),
        products_(MatrixXd::Zero(usual_.size(), std::ssize(sample.units.front().pieces.front().responses))),
        sums_(VectorXd::Zero(products_.cols())),
        shortfall_(VectorXd::Zero(usual_.size())) {
    usual_[0] = 0;
    shortfall_[0] = sample.covariate_totals.front();
    double pieces = 0;
    for (const Sample::Unit& unit : sample.units) {
      add(unit, 1, moments_, products_);
      for (const Sample::Piece& piece : unit.pieces) {
        sums_ += unit.weight * as_column(piece.responses);
        shortfall_ -= unit.weight * centred(piece);
        ++pieces;
      }
    }
    // The fit is not trusted far beyond what the sample spans, either.
    for (Index index = 1; index < usual_.size(); ++index)
      moments_(index, index) +=
          moments_(index, index) / pieces + std::pow(shortfall_[index], 2) / (4 * moments_(0, 0)) + 1e-9;
    leverage_ = moments_.ldlt().solve(shortfall_);
  }

  VectorXd totals() const { return sums_ + products_.transpose() * leverage_; }

  /// What a unit adds to the first total beyond what the fit expects of it, with or without it.
  double surprise(const Sample::Unit& unit, bool leaves_it_out) const {
    MatrixXd moments = moments_;
    MatrixXd products = products_.leftCols(1);
    if (leaves_it_out) add(unit, -1, moments, products);
    const VectorXd slopes = moments.ldlt().solve(VectorXd(products));
    double sum = 0;
    for (const Sample::Piece& piece : unit.pieces) {
      const VectorXd covariates = centred(piece);
      sum += unit.weight * (1 + covariates.dot(leverage_) / covariates[0]) *
             (piece.responses.front() - covariates.dot(slopes));
    }
    return sum;
  }

 private:
  VectorXd centred(const Sample::Piece& piece) const {
    return as_column(piece.covariates) - piece.covariates.front() * usual_;
  }

  void add(const Sample::Unit& unit, double sign, MatrixXd& moments, MatrixXd& products) const {
    for (const Sample::Piece& piece : unit.pieces) {
      const VectorXd covariates = centred(piece);
      const double weight = sign * unit.weight / covariates[0];
      for (Index column = 0; column < moments.cols(); ++column)
        moments.col(column) += weight * covariates[column] * covariates;
      for (Index column = 0; column < products.cols(); ++column)
        products.col(column) += weight * piece.responses[static_cast<size_t>(column)] * covariates;
    }
  }

  VectorXd usual_;
  MatrixXd moments_;
  MatrixXd products_;
  VectorXd sums_;
  VectorXd shortfall_;
  VectorXd leverage_;
};

struct Stratum {
  std::vector<double> surprises;
  std::vector<double> sizes;  ///< Weighted.
  double population = 0;

  double count() const { return static_cast<double>(surprises.size()); }

  /// A lone unit has no others to differ from, so all that the fit missed counts against it.
  double variance() const {
    const double unsampled = std::max(0.0, 1 - count() / population);
    if (surprises.size() == 1) return unsampled * std::pow(surprises.front(), 2);
    const double mean = as_column(surprises).sum() / as_column(sizes).sum();
    return unsampled * count() / (count() - 1) * (as_column(surprises) - mean * as_column(sizes)).squaredNorm();
  }
};

}  // namespace

Totals estimate_totals(const Sample& sample) {
  const Fit fit(sample);
  const VectorXd totals = fit.totals();
  Totals result{{totals.begin(), totals.end()}};
  if (sample.units.size() == 1) {
    result.margin = sample.units.front().weight > 1 ? std::numeric_limits<double>::infinity() : 0;
    return result;
  }

  const auto count = static_cast<double>(sample.units.size());
  const double freedom = std::max(1.0, count - static_cast<double>(sample.covariate_totals.size()));
  const double inflation = sample.is_typical ? std::sqrt(count / freedom) : 1;
  std::map<size_t, Stratum> strata;
  for (const Sample::Unit& unit : sample.units) {
    Stratum& stratum = strata[unit.stratum];
    stratum.surprises.push_back(inflation * fit.surprise(unit, !sample.is_typical));
    stratum.sizes.push_back(0);
    for (const Sample::Piece& piece : unit.pieces) stratum.sizes.back() += unit.weight * piece.covariates.front();
    stratum.population += unit.weight;
  }

  // The degrees of freedom are Satterthwaite's: the fewer of those for strata whose units vary alike, and those by the
  // strata's own variances, which are few if one small stratum has most of it.
  double own_spread = 0;
  double variance = 0;
  double expected = 0;
  double spread = 0;
  for (const auto& [name, stratum] : strata) {
    variance += stratum.variance();
    own_spread += std::pow(stratum.variance(), 2) / std::max(stratum.count() - 1, 1.0);
    const double share =
        std::max(0.0, 1 - stratum.count() / stratum.population) * as_column(stratum.sizes).squaredNorm();
    expected += share;
    spread += share * share / std::max(stratum.count() - 1, 1.0);
  }
  if (variance > 0 && spread > 0) {
    const double degrees = std::min(expected * expected / spread, std::max(variance * variance / own_spread, 2.0));
    result.margin = quantile(boost::math::students_t(degrees), 0.975) * std::sqrt(variance);
  }
  return result;
}

}  // namespace tdsim::statistics
