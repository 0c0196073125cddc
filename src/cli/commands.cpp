// The helpers that the commands share, and the command that only prints.
#include "commands.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <system_error>

#include "tdsim/cluster/launcher.hpp"
#include "tdsim/disk/inputs.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/host_memory.hpp"

namespace tdsim::cli {
namespace {

/// The descriptor lasts as long as the process.
int open_input(const std::filesystem::path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0)
    throw Error("cannot open --stdin {}: {}; check its path", path.string(), std::generic_category().message(errno));
  if (std::error_code error; std::filesystem::is_directory(path, error))
    throw Error("--stdin {} is a directory; give a file", path.string());
  return descriptor;
}

/// Returns the path of --stdin if it is a regular file, and otherwise an empty path. Stored runs hold this path, so it
/// is relative: they stay valid if the working directory is moved.
std::filesystem::path name_of_input(const std::filesystem::path& path) {
  std::error_code error;
  const std::string whole = std::filesystem::canonical(path, error);
  // The guest has its own /proc and /sys, so such a path would name another file there.
  if (whole.starts_with("/proc/") || whole.starts_with("/sys/")) return "";
  const std::filesystem::path name = std::filesystem::proximate(path, error);
  return std::filesystem::is_regular_file(name, error) && std::filesystem::equivalent(name, path, error) ? name : "";
}

/// On the host that has the least.
uint64_t memory_per_rank(const cluster::Network* network) {
  if (network == nullptr) return available_memory();
  return network->memory_per_rank().value_or(available_memory() / static_cast<uint64_t>(network->ranks_on_a_host()));
}

/// Each rank may hold a copy of the guest, so the limit is a rank's memory, less a reserve for the simulator itself.
uint64_t default_memory_limit(uint64_t share) { return share - std::min<uint64_t>(share / 4, 300 << 20); }

/// What is left once a rank has the 128 MiB or so that it needs for all else, with a large machine and several views of
/// a shared guest.
size_t history_budget_within(uint64_t share) { return std::max<uint64_t>(share, 160 << 20) - (128 << 20); }

}  // namespace

bool check_launch(const Launch& launch) {
  const std::optional<cluster::Copies> copies = cluster::stray_copies(launch.network);
  if (!copies || !copies->is_first) return !copies;
  throw Error(
      "the launcher started {} separate copies of tdsim, and not the ranks of one run; use srun --mpi=pmix or Open "
      "MPI's mpirun, or unset {} if each is meant to run alone",
      copies->count, copies->variable);
}

bool check_launch_without_mpi(const Launch& launch) {
  return cluster::launched_place().count > 1 || check_launch(launch);
}

InputList::InputList(guest::HostEnvironment& host_environment) {
  // Hashing makes extra disk calls, which would not match the disk log of a run of the first revision.
  if (host_environment.revision == guest::Revision::first) return;
  host_environment.disk = disk::record_inputs(host_environment.disk,
                                              [this](const std::string& path, uint64_t bytes, const std::string& hash) {
                                                by_path_[path] = {path, bytes, hash};
                                              });
}

std::vector<report::Input> InputList::all() const {
  std::vector<report::Input> inputs;
  inputs.reserve(by_path_.size());
  for (const auto& [path, input] : by_path_) inputs.push_back(input);
  return inputs;
}

void warn_all(const std::vector<std::string>& warnings, report::Console& console) {
  for (const std::string& warning : warnings) console.warn(warning);
}

void prepare_job(RunCommand& command, report::Console& console, const cluster::Network* network) {
  job::Job& job = command.job;
  job.monitor.warn = job.host_environment.warn = [&console](const std::string& message) { console.warn(message); };
  job.monitor.on_progress = [&console](const job::Progress& progress) { console.show(progress); };
  job.scratch_directory = command.out;
  if (command.input) {
    job.host_environment.streams[STDIN_FILENO] = open_input(*command.input);
    job.host_environment.input_file = name_of_input(*command.input);
  }
  const uint64_t share = memory_per_rank(network);
  job.spec.command.memory_limit = command.memory_limit.value_or(default_memory_limit(share));
  job.options.history_budget = std::min(job.options.history_budget, history_budget_within(share));
}

void print(const std::string& text) {
  if (std::fputs(text.c_str(), stdout) < 0 || std::fflush(stdout) != 0)
    throw Error("cannot write to stdout: {}", std::generic_category().message(errno));
}

void write_and_print(const report::CommandOutput& output, const report::OutputDirectory& out,
                     report::Console& console) {
  out.write(output);
  console.clear_progress();
  print(output.table);
  for (const std::string& line : output.summary) console.say(line);
}

int status_of(const job::Result& result, report::Console& console) {
  const guest::ExitStatus exit_status = result.exit_status.value_or(guest::ExitStatus());
  if (!exit_status.cause.empty()) console.warn("the guest was killed by " + exit_status.cause);
  return exit_status.status;
}

int perform(const PrintCommand& command, const Launch& /*launch*/) {
  for (const std::string& warning : command.warnings) report::Console(true).warn(warning);
  print(command.text);
  return 0;
}

}  // namespace tdsim::cli
