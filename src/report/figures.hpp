// What the reports derive from a result.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tdsim/report/report.hpp"

namespace tdsim::report {

/// Returns 0 if `whole` is 0.
inline double ratio(uint64_t part, uint64_t whole) {
  return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

struct NamedCounter {
  std::string name;
  std::string description;
  uint64_t value;
};

/// The counters of the parts that the machine has, as far as the run's mode counts them.
std::vector<NamedCounter> component_counters(const RunRecord& run, const machine::Counters& counters);

struct Metric {
  std::string name;
  std::string_view description;
  double value;
};

/// The means and rates that those counters give.
std::vector<Metric> metrics_of(const RunRecord& run, const machine::Counters& counters);

/// The cycles by cause, which add up to all cycles. For several cores together, it is the mean over the cores.
std::vector<NamedCounter> cpi_stack(const RunRecord& run, std::optional<size_t> core = std::nullopt);
/// Returns the counters of one core of several, or else of the whole run.
inline const machine::Counters& counters_of(const RunRecord& run, std::optional<size_t> core) {
  return core ? run.result.cores.at(*core) : run.result.counters;
}

/// Lines for a summary, on anything the guest did that could make a reader misread its output or the results.
std::vector<std::string> caveats(const RunRecord& run);

}  // namespace tdsim::report
