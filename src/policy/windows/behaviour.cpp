#include "windows/behaviour.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace tdsim::policy {

int Behaviour::class_of(uint64_t cell) const { return static_cast<int>(std::floor(2 * std::log2(serial_cpis[cell]))); }

double Behaviour::serial_cpi_of(Interval span) const {
  const uint64_t first = cells.index_of(span.begin);
  const uint64_t last = cells.index_of(span.end - 1);
  double sum = 0;
  for (uint64_t cell = first; cell <= last; ++cell) sum += serial_cpis[cell];
  return sum / static_cast<double>(last - first + 1);
}

/// In rising order. A window that stands for little but itself, such as one at the cold start, vouches for no later
/// phase that happens to cost as much.
std::vector<float> Behaviour::represented_costs(const std::vector<Sampled>& sample) const {
  constexpr double least_share = 0.4;
  std::map<int, double> in_run;
  for (uint64_t cell = 0; cell < serial_cpis.size(); ++cell) ++in_run[class_of(cell)];
  std::map<int, double> in_sample;
  std::vector<uint64_t> touched;
  for (const auto& [span, weight] : sample) {
    for (uint64_t cell = cells.index_of(span.begin); cell <= cells.index_of(span.end - 1); ++cell) {
      const uint64_t shared = std::min(span.end, cells[cell].end) - std::max(span.begin, cells[cell].begin);
      in_sample[class_of(cell)] += weight * static_cast<double>(shared) / static_cast<double>(cells[cell].length());
      touched.push_back(cell);
    }
  }
  const auto around = [](std::map<int, double>& counts, int own) {
    return counts[own - 1] + counts[own] + counts[own + 1];
  };
  std::vector<float> costs;
  for (const uint64_t cell : touched) {
    if (around(in_sample, class_of(cell)) >= least_share * around(in_run, class_of(cell)))
      costs.push_back(serial_cpis[cell]);
  }
  std::ranges::sort(costs);
  return costs;
}

/// The estimator's fit is trusted for a cell whose cost is within a factor of some window's. Beyond that, all of the
/// difference counts.
double Behaviour::unseen_cycles(const std::vector<Sampled>& sample) const {
  constexpr double trusted_factor = 1.5;
  const std::vector<float> seen = represented_costs(sample);
  double cycles = 0;
  for (uint64_t cell = 0; cell < serial_cpis.size(); ++cell) {
    const double own = serial_cpis[cell];
    const auto above = std::ranges::lower_bound(seen, serial_cpis[cell]);
    double distance = seen.empty() ? own : HUGE_VAL;
    if (above != seen.end()) distance = *above / trusted_factor - own;
    if (above != seen.begin()) distance = std::min(distance, own - above[-1] * trusted_factor);
    if (distance > 0) cycles += distance * static_cast<double>(cells[cell].length());
  }
  return cycles;
}

}  // namespace tdsim::policy
