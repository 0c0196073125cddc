#include "leader.hpp"

#include <exception>
#include <new>

#include "commands.hpp"
#include "tdsim/cluster/launcher.hpp"
#include "tdsim/report/console.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/shell_words.hpp"
#include "tdsim/timediv/engine.hpp"

namespace tdsim::cli {
namespace {

/// A command gives its warnings once its input has been found sound, so that an error comes alone.
void add_warnings(auto& command, const std::vector<std::string>& warnings) {
  if constexpr (requires { command.run; }) {
    add_warnings(command.run, warnings);
  } else if constexpr (requires { command.warnings; }) {
    command.warnings.insert(command.warnings.end(), warnings.begin(), warnings.end());
  } else {
    report::Console console(true);
    warn_of(warnings, console);
  }
}

}  // namespace

Launch::~Launch() {
  if (!has_led_) timediv::call_off(network);
}

timediv::Result Launch::lead(const timediv::Job& job, timediv::Policy& policy) {
  has_led_ = true;
  return timediv::lead(job, policy, network);
}

timediv::Harvest Launch::farm_out(const timediv::Chores& chores) {
  has_led_ = true;
  return timediv::farm_out(chores, network);
}

int lead(std::span<const std::string> arguments, cluster::Network& network, Clock::time_point started,
         const timediv::Interruption& interruption) {
  try {
    if (!network.has_one_build())
      throw Error("the ranks run different builds of tdsim; put a copy of the same program on every host");
    const std::string launcher = network.size() > 1 ? fmt::format("mpirun -np {} ", network.size()) : "";
    Launch launch(network, started, interruption, fmt::format("{}tdsim {}", launcher, shell_words(arguments)));
    std::vector<std::string> repetitions;
    Command command = parse_arguments(arguments, &repetitions);
    std::visit([&](auto& one) { add_warnings(one, repetitions); }, command);
    const int status = std::visit([&](auto& one) { return perform(one, launch); }, command);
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
