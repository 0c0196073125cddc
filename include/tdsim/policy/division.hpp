// A run that is divided along the time axis without verification.
//
// Each interval is simulated in detail from logically warmed tables. Its *launch* is a multiple of the interval length.
// What follows the launch is the overlap, and then the *seam*: a stretch that the interval before runs on through, and
// counts. So the seam is simulated twice, from a cold start and from a warm one, and the difference measures the error.
#pragma once

#include <cstdint>
#include <vector>

#include "tdsim/job/interval.hpp"
#include "tdsim/machine/counters.hpp"

namespace tdsim::policy {

/// All are numbers of instructions. The seam is no longer than the interval.
struct Division {
  uint64_t interval = 0;
  uint64_t overlap = 0;
  uint64_t seam = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive& interval& overlap& seam; }
};

struct DivisionResults {
  machine::Counters counters;
  uint64_t intervals = 0;
  /// For each seam, the cycles by which the later interval took longer than the earlier one.
  std::vector<double> seam_errors;
  /// The measured instructions in all seams, and in all intervals that follow one.
  uint64_t seam_instructions = 0;
  uint64_t instructions_after_seams = 0;

  void serialize(auto& archive, unsigned /*version*/) {
    archive& counters& intervals& seam_errors& seam_instructions& instructions_after_seams;
  }
};

}  // namespace tdsim::policy
