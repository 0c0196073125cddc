// The headline of a comparison of runs.
#pragma once

#include <string>

#include "json.hpp"

namespace tdsim::report {

struct Verdict {
  std::string answer;
  /// What the answer rests on, or why there is no better one. May be empty.
  std::string remark;
};

/// Empty unless the run was timed. The results are those of a results.json.
std::optional<double> seconds_in(const Json& results);

/// Each run has a `name` and its `results`. The first that was timed is the baseline. Throws Json::exception.
Verdict verdict_on(const Json& runs);

}  // namespace tdsim::report
