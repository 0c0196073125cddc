// What the reports derive from a result.
#pragma once

#include <cstdint>
#include <vector>

#include "tdsim/timediv/job.hpp"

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
inline std::vector<NamedCounter> component_counters(const timediv::Result& result) {
  std::vector<NamedCounter> counters;
  for (size_t index = 0; index < machine::counter_list.size(); ++index) {
    const machine::CounterInfo& info = machine::counter_list[index];
    if (info.detail <= result.detail && info.name.find('.') != std::string_view::npos) {
      counters.push_back({info, result.counters.values[index]});
    }
  }
  return counters;
}

}  // namespace tdsim::report
