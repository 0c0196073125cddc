// The command line, checked and typed.
#pragma once

#include <chrono>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "tdsim/policy/policies.hpp"
#include "tdsim/predict/paper_model.hpp"
#include "tdsim/timediv/job.hpp"

namespace tdsim::cli {

/// Help, the version or a machine, for stdout.
struct PrintCommand {
  std::string text;
  std::vector<std::string> warnings;
};

struct RunCommand {
  timediv::Job job;
  std::string policy = "exact";
  policy::Options policy_options;
  std::filesystem::path out = "tdsim-out";
  std::optional<std::filesystem::path> input;
  std::optional<uint64_t> memory_limit;
  bool quiet = false;
  /// Then the job may have no program.
  bool resumes = false;
  std::chrono::duration<double> save_period{2};
  /// As they were typed, without those that only say what to do with the job.
  std::vector<std::string> options;
  std::vector<std::string> warnings;
};

struct PredictCommand {
  RunCommand run;
  std::vector<int> rank_counts;
};

struct PaperCommand {
  predict::PaperParameters parameters;
  std::vector<int> rank_counts;
  std::filesystem::path out;
};

using Command = std::variant<PrintCommand, RunCommand, PredictCommand, PaperCommand>;

/// Takes the arguments after the program's own name. Throws Error.
Command parse_arguments(std::span<const std::string> arguments);

}  // namespace tdsim::cli
