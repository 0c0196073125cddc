#include "sampled/baseline_cuts.hpp"

#include <algorithm>

namespace tdsim::run {

/// The run-ups add at most a quarter to the logical simulation.
BaselineCuts cuts_of(const policy::Units& cells, const job::Params& params) {
  constexpr uint64_t max_shares = 64;
  constexpr uint64_t min_run_up = 8'000'000;  // For the predictors.
  const InstructionCount begin = cells[0].begin;
  const InstructionCount end = cells[cells.size() - 1].end;
  const uint64_t run_up =
      params.options.baseline_run_up.value_or(std::max(job::warming_length(params.machine), min_run_up));
  const uint64_t step = std::max((end - begin) / max_shares, std::min(run_up, min_run_up));
  const uint64_t chunk = std::max(4 * run_up, step);

  BaselineCuts cuts;
  InstructionCount latest = begin;
  InstructionCount latest_fresh = begin;
  for (uint64_t cell = 1; cell < cells.size(); ++cell) {
    const InstructionCount cut = cells[cell].begin;
    const bool is_fresh = cut - latest_fresh >= chunk && end - cut >= run_up;
    if (!is_fresh && cut - latest < step) continue;
    cuts[latest = cut];
    if (!is_fresh) continue;
    // A long gap between regions of interest may reach back to the first cell, whose tables are not cold.
    const InstructionCount from = cells[cells.index_of(cut - run_up)].begin;
    if (from <= latest_fresh) continue;
    cuts[from];
    cuts[latest_fresh = cut] = from;
  }
  return cuts;
}

}  // namespace tdsim::run
