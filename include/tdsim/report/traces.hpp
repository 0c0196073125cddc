// What the `tdsim trace` commands print and write.
#pragma once

#include "tdsim/report/report.hpp"
#include "tdsim/report/told.hpp"
#include "tdsim/trace/evaluation.hpp"
#include "tdsim/trace/selecting.hpp"

namespace tdsim::report {

struct Configuration {
  /// What tells it from the others.
  std::vector<std::pair<std::string, std::string>> settings;
  machine::Machine machine;
};

Told from_recording(const trace::Written& written, const Run& run);
std::string describe(const trace::Written& written);
Told from_selection(const trace::Selected& selected, cluster::Seconds wall);
Told from_evaluation(const std::string& trace, const trace::Evaluation& evaluation,
                     const std::vector<Configuration>& configurations, cluster::Seconds wall);

}  // namespace tdsim::report
