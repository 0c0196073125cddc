// Compares variants of a region with the original, and simulates little but the visits to it.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "tdsim/substitute/variant.hpp"
#include "tdsim/timediv/farm.hpp"

namespace tdsim::substitute {

struct Request {
  timediv::Job job;
  std::filesystem::path store;
  std::string region;
  std::vector<std::filesystem::path> variants;
  Compiler compiler;
  /// Instructions simulated in detail before a visit. By default it follows from the distance to the last.
  std::optional<uint64_t> overlap;
  /// For the store's heading.
  std::vector<std::string> options;
};

struct Row {
  std::string name;
  std::filesystem::path file;  ///< Empty for the original.
  uint64_t visits = 0;
  /// Of the visits. Its `cycles` and `instructions` are the region's.
  machine::Counters counters;
  /// The first, for the user.
  std::optional<std::string> difference;
  /// It faulted or never ended, and has no counters.
  bool has_failed = false;
  /// Those in which the original itself waited for another thread.
  uint64_t unchecked_visits = 0;
};

struct Comparison {
  /// The original is the first.
  std::vector<Row> rows;
  /// Of the whole program, and of what was simulated in detail for all rows together.
  uint64_t instructions = 0;
  uint64_t detailed_instructions = 0;
  std::filesystem::path store;
  uint64_t checkpoints = 0;
  bool has_reused_store = false;
  timediv::Harvest harvest;
};

/// Calls `farm_out` once, unless it throws Error first.
Comparison compare(const Request& request, const std::function<timediv::Harvest(const timediv::Chores&)>& farm_out);

inline constexpr std::string_view trade = "substitute";
/// The chore that the other ranks must follow with.
std::string run_chore(std::string order, const std::function<void()>& tend);

}  // namespace tdsim::substitute
