// The approximate policy: every instruction in detail, divided without verification, as in DiST.
#include <algorithm>
#include <cmath>

#include "common_options.hpp"
#include "tdsim/support/bits.hpp"

namespace tdsim::policy {
namespace {

/// This does not depend on the ranks, so that the result does not either. Store sets learn only in detail, but they are
/// cleared at fixed counts, and an interval that is launched at one misses nothing of them.
uint64_t default_interval(const machine::Machine& machine, uint64_t instructions) {
  const uint64_t length =
      std::clamp<uint64_t>(std::bit_floor(instructions / 1024), instructions > 256 << 20 ? 2 << 20 : 1 << 20, 16 << 20);
  const uint64_t step =
      machine.store_sets.entries != 0 && machine.store_sets.period <= length ? machine.store_sets.period : 1;
  return length / step * step;
}

/// Both sides of a seam began from logically warmed tables, so it cannot show what outlasts an interval, such as the
/// lines that the wrong path left in the last cache long ago. The margin allows this share of the cycles for that.
constexpr double unseen_bias = 0.002;

/// An interval's error is taken to come no faster after its seam than within it, since the tables go on converging. So
/// the 95% bound on the seams' mean error, spread over the whole of each interval, bounds the error of the run.
double margin_of(const DivisionResults& results) {
  if (results.seam_instructions == 0) return 0;
  double sum = 0;
  double squares = 0;
  for (const double error : results.seam_errors) {
    sum += error;
    squares += error * error;
  }
  const auto later = static_cast<double>(results.instructions_after_seams);
  const double cpi =
      static_cast<double>(results.counters["cycles"]) / static_cast<double>(results.counters["instructions"]);
  return (std::abs(sum) + 1.96 * std::sqrt(squares)) * later / static_cast<double>(results.seam_instructions) +
         unseen_bias * cpi * later;
}

class Approximate final : public SamplingPolicy {
 public:
  OptionList options() override { return {interval_option(interval_), count_option("--overlap", 0, "", overlap_)}; }

  bool shares_guest() const override { return true; }

  job::Estimate estimate(Engine& engine) override {
    const machine::Machine& machine = engine.params().machine;
    if (engine.prepass().has_threads()) return without_sampling("threads on several cores cannot be divided");
    const uint64_t length = interval_.value_or(default_interval(machine, engine.prepass().instructions()));
    const uint64_t seam = std::min(length, std::clamp<uint64_t>(length / 32, 4000, 1 << 16));
    const DivisionResults results = engine.simulate_divided({length, overlap_.value_or(seam), seam});

    job::Estimate estimate{.units = results.intervals, .detailed_units = results.intervals};
    set_counters(estimate, machine, results.counters, margin_of(results));
    estimate.values = {{"interval", length}, {"seams", uint64_t{results.seam_errors.size()}}};
    return estimate;
  }

 private:
  std::optional<uint64_t> interval_;
  std::optional<uint64_t> overlap_;
};

}  // namespace

std::unique_ptr<Policy> make_approximate() { return std::make_unique<Approximate>(); }

}  // namespace tdsim::policy
