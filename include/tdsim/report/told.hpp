// What a command prints and writes.
#pragma once

#include <string>
#include <vector>

#include "tdsim/support/text_file.hpp"

namespace tdsim::report {

struct Told {
  std::string json;
  /// For stdout.
  std::string table;
  std::vector<std::string> summary;
  /// To go beside results.json and report.html.
  std::vector<TextFile> files;
};

}  // namespace tdsim::report
