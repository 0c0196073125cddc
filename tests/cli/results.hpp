// Reads what the real program has left.
#pragma once

#include <nlohmann/json.hpp>

#include "harness/shell.hpp"

namespace tdsim::test {

inline nlohmann::json results_in(const Scratch& directory) {
  return nlohmann::json::parse(read_file(directory / "tdsim-out/results.json"), nullptr, false);
}

}  // namespace tdsim::test
