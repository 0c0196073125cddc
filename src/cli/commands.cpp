// What the commands share, and the one that only prints.
#include "commands.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <system_error>

#include "tdsim/cluster/launcher.hpp"
#include "tdsim/disk/internal/inputs.hpp"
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

/// Empty unless it is a regular file with a name. Stored runs hold that name, so it does not depend on where the
/// working directory is.
std::filesystem::path name_of_input(const std::filesystem::path& path) {
  std::error_code error;
  const std::string whole = std::filesystem::canonical(path, error);
  if (whole.starts_with("/proc/") || whole.starts_with("/sys/")) return "";  // The guest has trees of its own there.
  const std::filesystem::path name = std::filesystem::proximate(path, error);
  return std::filesystem::is_regular_file(name, error) && std::filesystem::equivalent(name, path, error) ? name : "";
}

/// A rank's share of the host that has least for each, less what the rank needs for itself.
uint64_t default_memory_limit(const cluster::Network* sharers) {
  const uint64_t share =
      sharers == nullptr
          ? available_memory()
          : sharers->memory_per_rank().value_or(available_memory() / static_cast<uint64_t>(sharers->ranks_on_a_host()));
  return share - std::min<uint64_t>(share / 4, 300 << 20);
}

}  // namespace

bool is_only_copy(const Launch& launch) {
  const std::optional<cluster::Copies> copies = cluster::stray_copies(launch.network);
  if (!copies || !copies->is_first) return !copies;
  throw Error(
      "the launcher started {} separate copies of tdsim, and not the ranks of one run; use srun --mpi=pmix or Open "
      "MPI's mpirun, or unset {} if each is meant to run alone",
      copies->count, copies->variable);
}

bool is_only_worker(const Launch& launch) { return cluster::launched_place().count > 1 || is_only_copy(launch); }

InputList::InputList(guest::Surroundings& surroundings) {
  // Hashing asks the disk, and a log of the first revision has no such calls.
  if (surroundings.revision == guest::Revision::first) return;
  surroundings.disk =
      disk::record_inputs(surroundings.disk, [this](const std::string& path, uint64_t bytes, const std::string& hash) {
        by_path_[path] = {path, bytes, hash};
      });
}

std::vector<report::Input> InputList::all() const {
  std::vector<report::Input> inputs;
  inputs.reserve(by_path_.size());
  for (const auto& [path, input] : by_path_) inputs.push_back(input);
  return inputs;
}

void warn_of(const std::vector<std::string>& warnings, report::Console& console) {
  for (const std::string& warning : warnings) console.warn(warning);
}

void prepare_job(RunCommand& command, report::Console& console, const cluster::Network* sharers) {
  timediv::Job& job = command.job;
  job.surroundings.warn = [&console](const std::string& message) { console.warn(message); };
  job.on_progress = [&console](const timediv::Progress& progress) { console.show(progress); };
  job.scratch_directory = command.out;
  if (command.input) {
    job.surroundings.streams[STDIN_FILENO] = open_input(*command.input);
    job.surroundings.input_file = name_of_input(*command.input);
  }
  job.command.memory_limit = command.memory_limit ? *command.memory_limit : default_memory_limit(sharers);
}

void print(const std::string& text) {
  if (std::fputs(text.c_str(), stdout) < 0 || std::fflush(stdout) != 0)
    throw Error("cannot write to stdout: {}", std::generic_category().message(errno));
}

void tell(const report::Told& told, const report::OutputDirectory& out, report::Console& console) {
  out.write(told);
  console.clear_progress();
  print(told.table);
  for (const std::string& line : told.summary) console.say(line);
}

int status_of(const timediv::Result& result, report::Console& console) {
  const guest::Ending ending = result.ending.value_or(guest::Ending());
  if (!ending.cause.empty()) console.warn("the guest was killed by " + ending.cause);
  return ending.status;
}

int perform(const PrintCommand& command, const Launch& /*launch*/) {
  for (const std::string& warning : command.warnings) report::Console(true).warn(warning);
  print(command.text);
  return 0;
}

}  // namespace tdsim::cli
