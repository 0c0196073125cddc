// SimPoint's text files. Each reader takes the file's name for its messages, and throws Error.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tdsim/support/text_file.hpp"

namespace tdsim::policy {

struct BlockCount {
  uint64_t block = 0;  ///< From 1.
  uint64_t instructions = 0;
};
using BlockVector = std::vector<BlockCount>;

/// A line of a .bb file. Empty for a blank line or a comment.
std::optional<BlockVector> read_vector(std::string_view line, const std::string& name, uint64_t number);
std::string write_vector(const BlockVector& vector);

struct SimulationPoint {
  uint64_t interval = 0;  ///< From 0.
  double weight = 0;
};

/// In the order of their intervals, each once, with weights that are above 0 and add up to 1.
std::vector<SimulationPoint> read_points(const TextFile& simpoints, const TextFile& weights);
/// The .simpoints and the .weights.
std::vector<TextFile> write_points(const std::vector<SimulationPoint>& points, const std::string& stem);

}  // namespace tdsim::policy
