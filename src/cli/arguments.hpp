// Turns the command line into a Command, which is one struct of checked values for each of tdsim's commands.
#pragma once

#include <chrono>
#include <filesystem>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "tdsim/checkpoint/create.hpp"
#include "tdsim/cluster/hosts.hpp"
#include "tdsim/job/job.hpp"
#include "tdsim/policy/policy.hpp"
#include "tdsim/predict/paper_model.hpp"
#include "tdsim/report/konata.hpp"
#include "tdsim/report/traces.hpp"
#include "tdsim/substitute/variant.hpp"
#include "tdsim/support/logging.hpp"
#include "tdsim/trace/recording.hpp"

namespace tdsim::cli {

/// Prints the help, the version or a machine file to stdout.
struct PrintCommand {
  std::string text;
  std::vector<std::string> warnings;
};

struct RunCommand {
  job::Job job;
  std::string policy = "exact";
  policy::OptionValues policy_options;
  // These three are also in `policy_options`. They are repeated for the commands that run no policy.
  std::optional<uint64_t> interval;
  std::optional<uint64_t> overlap;
  std::optional<uint64_t> warming;
  cluster::Description cluster;
  std::optional<logging::Level> log_level;
  std::filesystem::path out = "tdsim-out";
  std::optional<std::filesystem::path> input;
  std::optional<uint64_t> memory_limit;
  bool quiet = false;
  /// With --resume or --from the job may have no program yet, since the stored command line supplies it.
  bool resumes = false;
  std::string from;
  std::string region;
  std::filesystem::path patch;
  substitute::Compiler compiler;
  std::filesystem::path konata;
  report::KonataRange konata_range;
  std::chrono::duration<double> save_period{2};
  /// The options as they were typed, except --resume, --out, --ranks and --log-level, which do not define the run.
  std::vector<std::string> options;
  /// The options that describe the guest and the machine, each as --NAME=VALUE.
  std::vector<std::string> setting_options;
  /// The names of all the options that were given.
  std::set<std::string> given;
  /// The preset or the file, with what --set changes.
  std::string machine_name;
  /// The settings that --set names.
  std::set<std::string> set_keys;
  std::vector<std::string> warnings;
};

struct CheckpointCommand {
  RunCommand run;
  std::filesystem::path store;
  checkpoint::Triggers triggers;
  std::string purpose;
};

struct SubstituteCommand {
  RunCommand run;
  std::filesystem::path store;
  std::vector<std::filesystem::path> variants;
};

struct RecordCommand {
  RunCommand run;
  std::filesystem::path to;
  trace::Format format;
  trace::Times times;
};

struct ConvertCommand {
  std::string trace;
  std::filesystem::path to;
  trace::Format format;
  bool quiet;
};

struct SelectCommand {
  std::string trace;
  std::filesystem::path to;
  trace::SelectOptions options;
  std::filesystem::path out;
  bool quiet;
};

struct EvaluateCommand {
  std::string trace;
  trace::Compatibility compatibility;
  std::filesystem::path out;
  bool quiet;
  std::optional<logging::Level> log_level;
  std::vector<report::Configuration> configurations;
  std::vector<std::string> warnings;
};

struct ReportCommand {
  std::vector<std::string> directories;
  std::filesystem::path out;
  bool quiet;
};

struct PredictCommand {
  RunCommand run;
  std::vector<int> rank_counts;
};

struct PaperCommand {
  predict::PaperParameters parameters;
  std::vector<int> rank_counts;
  std::filesystem::path out;
  std::vector<std::string> warnings;
};

using Command =
    std::variant<PrintCommand, RunCommand, CheckpointCommand, SubstituteCommand, RecordCommand, ConvertCommand,
                 SelectCommand, EvaluateCommand, ReportCommand, PredictCommand, PaperCommand>;

/// Tells whether the command can use several ranks. A command that cannot never starts MPI.
bool uses_ranks(std::span<const std::string> arguments);

/// Takes the arguments after the program's own name. If `repetitions` is not null, it receives a warning for each
/// value that a later one overrides. Throws Error for a bad command line.
Command parse_arguments(std::span<const std::string> arguments, std::vector<std::string>* repetitions = nullptr);

}  // namespace tdsim::cli
