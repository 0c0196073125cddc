// What `tdsim predict` prints and writes.
#pragma once

#include <string>
#include <vector>

#include "tdsim/predict/paper_model.hpp"
#include "tdsim/predict/prediction.hpp"
#include "tdsim/report/report.hpp"
#include "tdsim/report/told.hpp"

namespace tdsim::report {

/// Throws Error if the parameters mean nothing.
Told from_paper(const predict::PaperParameters& parameters, const std::vector<int>& rank_counts);

/// The arguments are those that `tdsim run` would take. Of the run, only the job, the policy and the time are used.
Told from_forecast(const predict::Forecast& forecast, const Run& probe, const std::vector<std::string>& arguments);

}  // namespace tdsim::report
