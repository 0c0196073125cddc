// What `tdsim report` prints and writes.
#pragma once

#include "tdsim/report/told.hpp"

namespace tdsim::report {

inline constexpr size_t most_compared = 100;

/// Each directory has a results.json. The files are report.html and comparison.csv, and there is no JSON. Throws Error.
Told compare_runs(const std::vector<std::string>& directories);

}  // namespace tdsim::report
