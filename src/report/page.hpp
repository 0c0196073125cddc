// report.html. The script in page/ makes all of it from the results that it holds.
#pragma once

#include "json.hpp"
#include "page_template.hpp"

namespace tdsim::report {

/// Takes the contents of a results.json, or `runs` with several of those.
std::string page_of(Json results);

}  // namespace tdsim::report
