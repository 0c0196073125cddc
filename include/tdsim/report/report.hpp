// A run's results, for scripts and for people.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tdsim/timediv/job.hpp"

namespace tdsim::report {

/// A file of the host's that the guest read.
struct Input {
  std::string path;
  /// How many of its first bytes the hash is of.
  uint64_t bytes = 0;
  std::string hash;
};

struct Run {
  const timediv::Job& job;
  std::string policy;
  timediv::Result result;
  cluster::Seconds wall{0};
  uint64_t saves = 0;
  /// The preset or the file, and the settings that change it, as the user gave them.
  std::string machine_name;
  std::vector<Input> inputs;
};

/// The version in results.json. It changes only if a key's meaning does.
inline constexpr int results_format = 1;

std::string results_json(const Run& run);

struct Finished {
  int status = 0;
  /// Whether it had the command, the policy and the machine of the run that it was compared with.
  bool is_same_run = false;
};
/// From what `results_json` gave. Empty if the text is something else.
std::optional<Finished> read_finished(const std::string& json, const Run& run);

/// In gem5's layout, and with its names for the figures that scripts look for. A block for each dump that the guest
/// asked for comes before that of the whole run.
std::string stats_text(const Run& run);
/// A few lines for the terminal.
std::vector<std::string> summary(const Run& run);

}  // namespace tdsim::report
