#include "leader.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <exception>
#include <new>
#include <system_error>

#include "arguments.hpp"
#include "tdsim/report/console.hpp"
#include "tdsim/report/output_directory.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/host_memory.hpp"
#include "tdsim/timediv/engine.hpp"

namespace tdsim::cli {
namespace {

using Clock = std::chrono::steady_clock;

/// The descriptor lasts as long as the process.
int open_input(const std::filesystem::path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0)
    throw Error("cannot open --stdin {}: {}; check its path", path.string(), std::generic_category().message(errno));
  if (std::error_code error; std::filesystem::is_directory(path, error))
    throw Error("--stdin {} is a directory; give a file", path.string());
  return descriptor;
}

/// An equal share of the host for each copy of the guest, less what a rank needs for itself.
uint64_t default_memory_limit(int copies) {
  const uint64_t share = available_memory() / static_cast<uint64_t>(copies);
  return share - std::min<uint64_t>(share / 4, 300 << 20);
}

int print(const PrintCommand& command) {
  for (const std::string& warning : command.warnings) report::Console(true).warn(warning);
  if (std::fputs(command.text.c_str(), stdout) < 0 || std::fflush(stdout) != 0) {
    throw Error("cannot write to stdout: {}", std::generic_category().message(errno));
  }
  return 0;
}

class Leader {
 public:
  Leader(cluster::Network& network, Clock::time_point started) : network_(network), started_(started) {}
  Leader(const Leader&) = delete;
  Leader& operator=(const Leader&) = delete;
  ~Leader() {
    if (!has_led_) timediv::call_off(network_);
  }

  int run(RunCommand& command) {
    report::Console console(command.quiet);
    timediv::Job& job = command.job;
    job.surroundings.warn = [&console](const std::string& message) { console.warn(message); };
    job.on_progress = [&console](const timediv::Progress& progress) { console.show(progress); };
    job.scratch_directory = command.out;
    if (command.input) job.surroundings.streams[STDIN_FILENO] = open_input(*command.input);
    const std::unique_ptr<timediv::Policy> policy = policy::make_policy(command.policy, command.policy_options);
    const int copies = policy->detail() == machine::Detail::detailed ? network_.ranks_on_a_host() : 1;
    job.command.memory_limit = command.memory_limit ? *command.memory_limit : default_memory_limit(copies);
    const report::OutputDirectory out(command.out);

    for (const std::string& warning : command.warnings) console.warn(warning);
    has_led_ = true;
    report::Run run{job, command.policy, timediv::lead(job, *policy, network_)};
    run.wall = Clock::now() - started_;

    out.write(run);
    const std::optional<guest::Ending>& ending = run.result.ending;
    if (ending && !ending->cause.empty()) console.warn("the guest was killed by " + ending->cause);
    if (run.result.counters["instructions"] == 0 && job.begin != InstructionCount(0)) {
      console.warn(job.roi ? "the regions of interest ended within --skip, so nothing was measured"
                           : "the guest ended within --skip, so nothing was measured");
    }
    for (const std::string& line : report::summary(run)) console.say(line);
    return ending ? ending->status : 0;
  }

 private:
  cluster::Network& network_;
  Clock::time_point started_;
  bool has_led_ = false;
};

}  // namespace

int lead(std::span<const std::string> arguments, cluster::Network& network, Clock::time_point started) {
  try {
    if (!network.has_one_build())
      throw Error("the ranks run different builds of tdsim; put a copy of the same program on every host");
    Leader leader(network, started);
    Command command = parse_arguments(arguments);
    if (auto* run = std::get_if<RunCommand>(&command)) return leader.run(*run);
    return print(std::get<PrintCommand>(command));
  } catch (const std::bad_alloc&) {
    report::Console(true).error("out of memory; give tdsim more, or put fewer ranks on each host");
  } catch (const std::exception& error) {
    report::Console(true).error(error.what());
  }
  return own_error_status;
}

}  // namespace tdsim::cli
