// What the reports derive from a result.
#pragma once

#include <cstdint>
#include <vector>

#include "tdsim/report/report.hpp"

namespace tdsim::report {

/// Zero if there is nothing to divide by.
inline double ratio(uint64_t part, uint64_t whole) {
  return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

struct NamedCounter {
  machine::CounterInfo info;
  uint64_t value;
};

/// The counters of the machine's parts that the run's gear keeps.
std::vector<NamedCounter> component_counters(const Run& run, const machine::Counters& counters);

/// The cycles by what they went on, adding up to all of them. For several cores together, it is their mean.
std::vector<NamedCounter> cpi_stack(const Run& run, const machine::Counters& counters);

/// For a summary: what the guest did that could make a reader misread its output, or the results.
std::vector<std::string> caveats(const Run& run);

}  // namespace tdsim::report
