// The command line, checked and typed.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "tdsim/policy/policies.hpp"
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
  std::vector<std::string> warnings;
};

using Command = std::variant<PrintCommand, RunCommand>;

/// Takes the arguments after the program's own name. Throws Error.
Command parse_arguments(std::span<const std::string> arguments);

}  // namespace tdsim::cli
