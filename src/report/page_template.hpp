// report.html, without its results. CMake makes it from the files in page/ and the chart library.
#pragma once

#include <string_view>

namespace tdsim::report {

extern const std::string_view page_template;
/// The results go in its place.
inline constexpr std::string_view results_mark = "\"the results\"";

}  // namespace tdsim::report
