// Runs a guest in the logical gear, and stores checkpoints on the way.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "tdsim/checkpoint/store.hpp"

namespace tdsim::checkpoint {

inline constexpr size_t most_checkpoints = 1'000'000;

/// Where they go. None comes before the job's beginning, or after its limit.
struct Spots {
  /// On each arrival at any of them.
  std::vector<std::string> places;
  /// Counting from the job's beginning.
  std::optional<uint64_t> every;
  /// In rising order.
  std::vector<InstructionCount> positions;
};

/// The store takes the place of any that is there, and keeps the note. Throws Error if it would be empty.
timediv::Result make_store(const timediv::Job& job, const std::filesystem::path& directory, Heading heading,
                           const Spots& spots, std::string note = {});

}  // namespace tdsim::checkpoint
