// The performance model of Nakada, Takahira, Tsumura and Nakashima: equations 1 to 7 of the time-division paper.
//
// It is of their scheme, with a barrier after each phase and whole intervals simulated again, and not of tdsim's.
#pragma once

#include <cstdint>
#include <vector>

namespace tdsim::predict {

struct PaperParameters {
  double sequential_seconds = 0;  ///< T_S
  double ratio = 0;               ///< R: how many times faster the logical gear is than the detailed one
  double verify_seconds = 0;      ///< T_V
  uint64_t intervals = 0;         ///< N
  uint64_t failures = 0;          ///< k
  double overlap_fraction = 0;    ///< alpha: of an interval
};

/// T_P. Throws Error if the equations mean nothing for the parameters.
double paper_seconds(const PaperParameters& parameters, uint64_t nodes);

/// The same run in another number of intervals. The overlap keeps its length, and the failures their number, which
/// the paper finds to grow only slightly.
PaperParameters divided_into(PaperParameters parameters, uint64_t intervals);

/// The fewest that give the least time, of those up to `most_swept`.
uint64_t best_intervals(const PaperParameters& parameters, uint64_t nodes);
inline constexpr uint64_t most_swept = 1'000'000;

}  // namespace tdsim::predict
