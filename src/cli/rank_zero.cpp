#include "rank_zero.hpp"

#include <exception>
#include <new>

#include "commands.hpp"
#include "tdsim/cluster/launcher.hpp"
#include "tdsim/loader/loader.hpp"
#include "tdsim/report/console.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/shell_words.hpp"

namespace tdsim::cli {
namespace {

/// A command prints its warnings only after it has validated its input, so that no warning obscures an error.
void add_warnings(auto& command, const std::vector<std::string>& warnings) {
  if constexpr (requires { command.run; }) {
    add_warnings(command.run, warnings);
  } else if constexpr (requires { command.warnings; }) {
    command.warnings.insert(command.warnings.end(), warnings.begin(), warnings.end());
  } else {
    report::Console console(true);
    warn_all(warnings, console);
  }
}

/// An error is logged here, since it is printed only after the ranks are released and the log is closed.
int perform_and_log(Command& command, Launch& launch) {
  try {
    return std::visit([&](auto& one) { return perform(one, launch); }, command);
  } catch (const std::exception& error) {
    logging::write(logging::Level::error, "{}", error.what());
    throw;
  }
}

}  // namespace

void Launch::open_logs(std::optional<logging::Level> level, const std::filesystem::path& out, bool resumes) {
  if (level.value_or(logging::Level::off) == logging::Level::off) return;
  std::error_code error;
  for (int rank = 0; !resumes && std::filesystem::remove(out / cluster::log_name(rank), error);) ++rank;
  ranks.open_logs(out, *level);
  logging::info("{}", command_line);
}

int run_rank_zero(std::span<const std::string> arguments, cluster::Network& network, Clock::time_point started,
                  const cluster::Interruption& interruption) {
  try {
    if (!network.has_one_build())
      throw Error("the ranks run different builds of tdsim; put a copy of the same program on every host");
    const std::string launcher = network.size() > 1 ? fmt::format("mpirun -np {} ", network.size()) : "";
    Launch launch{network, started, interruption, fmt::format("{}tdsim {}", launcher, shell_words(arguments))};
    launch.ranks.set_prologue(loader::pack);
    std::vector<std::string> repetitions;
    Command command = parse_arguments(arguments, &repetitions);
    std::visit([&](auto& one) { add_warnings(one, repetitions); }, command);
    const int status = perform_and_log(command, launch);
    if (!uses_ranks(arguments) && !std::holds_alternative<PrintCommand>(command) && cluster::launched_place().count > 1)
      report::Console(true).warn("this command runs on one rank, so the other ranks have no effect");
    return status;
  } catch (const std::bad_alloc&) {
    report::Console(true).error("out of memory; give tdsim more, or put fewer ranks on each host");
  } catch (const std::exception& error) {
    report::Console(true).error(error.what());
  }
  return own_error_status;
}

}  // namespace tdsim::cli
