// Divides a run into strata for periodic sampling, so that a rare phase gets windows of its own.
//
// At first a stratum is the stretches that run alike code, by their basic-block vectors. Once the logical gear has been
// through the run, each class of behaviour that may cost much and had few windows becomes a stratum too.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "windows/study.hpp"

namespace tdsim::policy {

class Strata {
 public:
  /// `first` is about how many windows of `unit` instructions the first draw is to have.
  Strata(timediv::Sampler& sampler, Study& study, uint64_t unit, uint64_t first, double error, uint64_t seed);

  /// For `Study::refine`.
  std::vector<Choice> draw(uint64_t scale);

 private:
  struct Stratum {
    std::vector<Interval> parts;
    /// What it seems to cost, as far as that is known.
    double cycles = 0;
  };

  void separate_thin_classes();
  std::map<int, Stratum> divide() const;
  int stratum_of(uint64_t cell) const;

  const Study& study_;
  const timediv::Course& course_;
  uint64_t unit_;
  uint64_t first_;
  double error_;
  uint64_t seed_;

  Units cells_;
  Units stretches_;
  std::vector<uint32_t> clusters_;  ///< Of each stretch.
  std::set<int> separate_classes_;
};

}  // namespace tdsim::policy
