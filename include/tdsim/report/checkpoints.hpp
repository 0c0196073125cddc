// What `tdsim checkpoint` and `tdsim substitute` print and write.
#pragma once

#include <string>
#include <vector>

#include "tdsim/checkpoint/store.hpp"
#include "tdsim/report/report.hpp"
#include "tdsim/report/told.hpp"
#include "tdsim/substitute/comparison.hpp"

namespace tdsim::report {

Told from_store(const checkpoint::Store& store, const Run& run);
/// Of the run, only the job and the time are used.
Told from_comparison(const substitute::Comparison& comparison, const std::string& region, const Run& run);

}  // namespace tdsim::report
