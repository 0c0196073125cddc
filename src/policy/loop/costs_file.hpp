// The cost of each iteration in a native run, as a spreadsheet saves it.
#pragma once

#include <vector>

#include "tdsim/support/text_file.hpp"

namespace tdsim::policy {

/// A row for each, after any headings. The cost is in the column headed as one, or else in the last. Throws
/// Error.
std::vector<double> read_costs(const TextFile& file);

}  // namespace tdsim::policy
