// The command line, checked and typed.
#pragma once

#include <chrono>
#include <filesystem>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "tdsim/checkpoint/making.hpp"
#include "tdsim/policy/policies.hpp"
#include "tdsim/predict/paper_model.hpp"
#include "tdsim/report/konata.hpp"
#include "tdsim/report/traces.hpp"
#include "tdsim/substitute/variant.hpp"
#include "tdsim/timediv/job.hpp"
#include "tdsim/trace/recording.hpp"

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
  /// With either, the job may have no program.
  bool resumes = false;
  std::string from;
  std::string region;
  std::filesystem::path patch;
  substitute::Compiler compiler;
  std::filesystem::path konata;
  report::KonataRange konata_range;
  std::chrono::duration<double> save_period{2};
  /// As they were typed, without those that only say what to do with the job.
  std::vector<std::string> options;
  /// Those that describe the guest and the machine, each as --NAME=VALUE.
  std::vector<std::string> setting_options;
  /// The names of all that were given.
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
  checkpoint::Spots spots;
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
  trace::Manner manner;
  std::filesystem::path out;
  bool quiet;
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

/// Whether the command that the arguments begin with has work for several ranks. The others never start MPI.
bool uses_ranks(std::span<const std::string> arguments);

/// Takes the arguments after the program's own name. Gives a warning for each value that a later one overrides, if
/// asked. Throws Error.
Command parse_arguments(std::span<const std::string> arguments, std::vector<std::string>* repetitions = nullptr);

}  // namespace tdsim::cli
