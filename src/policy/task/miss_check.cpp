#include "task/miss_check.hpp"

#include <algorithm>
#include <cmath>

#include "windows/costs.hpp"
#include "windows/readings.hpp"
#include "windows/units.hpp"

namespace tdsim::policy {

MissCheck::MissCheck(timediv::Sampler& sampler) : machine_(sampler.job().machine) {
  constexpr uint64_t shortest_cell = 50'000;
  constexpr uint64_t most_cells = 1 << 16;
  const timediv::Course& course = sampler.course();
  const uint64_t cell = std::max(shortest_cell, course.instructions() / most_cells);
  std::vector<float> cpis;
  for (const WindowFindings& part :
       read_windows(sampler, {.warmed = {{sampler.job().warming_begins(), course.measured.back().end}},
                             .profiled = course.measured,
                             .cell = cell})) {
    totals_ += part.totals;
    cpis.insert(cpis.end(), part.serial_cpis.begin(), part.serial_cpis.end());
  }
  const Units cells(course.measured, cell);
  const double usual = serial_cpi(machine_, totals_);
  double burst = 0;
  for (size_t index = 0; index < cpis.size(); ++index) {
    burst = std::max(0.0, burst + (cpis[index] - 2 * usual) * static_cast<double>(cells[index].length()));
    longest_burst_ = std::max(longest_burst_, burst);
  }
}

MissCheck::Stake MissCheck::stake_in(const machine::Counters& estimate) const {
  constexpr double trusted_factor = 1.5;
  const double whole = serial_miss_cycles(machine_, totals_);
  const double sampled = serial_miss_cycles(machine_, estimate);
  const uint64_t slots = estimate["l1d"] + estimate["l2"] + estimate["l3"] + estimate["memory"] + estimate["dtlb"];
  const double exposed = std::min(
      1.0, static_cast<double>(slots) / static_cast<double>(machine_.core.commit_width) / std::max(sampled, 1.0));
  const double unlike = std::max(0.0, whole - trusted_factor * sampled);
  const double alike = exposed * (std::abs(whole - sampled) - unlike);
  const double serial = std::min(unlike, longest_burst_);
  const auto cores = static_cast<double>(machine_.core.count);
  return {alike / cores, serial + (unlike - serial) / cores};
}

}  // namespace tdsim::policy
