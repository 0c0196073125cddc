#include "from_option.hpp"

#include <utility>

#include "tdsim/checkpoint/departure.hpp"
#include "tdsim/checkpoint/past.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::cli {

StartingPoint StartingPoint::named(const std::string& text) {
  const size_t colon = checkpoint::Store::is_in(text) ? std::string::npos : text.rfind(':');
  const checkpoint::Store store(text.substr(0, colon));
  const std::optional<uint64_t> number =
      colon == std::string::npos ? store.count() : parse_count(text.substr(colon + 1));
  if (!number || *number > store.count()) {
    throw Error("--from cannot be '{}'; that store{} has the checkpoints 1 to {}, and 0 is the program's start", text,
                store.is_finished() ? "" : " is unfinished, and", store.count());
  }
  return {store, *number};
}

void StartingPoint::apply_to(RunCommand& command, bool is_resumed, report::Console& console) const {
  timediv::Job& job = command.job;
  is_resumed ? store.require_same_command(job) : checkpoint::require_same_run(store, job);
  if (!store.is_finished())
    console.warn(
        fmt::format("the store '{}' is unfinished, and has {} checkpoints", store.directory().string(), store.count()));
  std::optional<timediv::Departure> warmed;
  if (number != 0 && !store.heading().has_machine(job.machine)) {
    console.say("the store has another machine, so the tables are warmed again");
    warmed = checkpoint::warm_again(store, number, job, command.policy_options.warming);
  }
  checkpoint::depart_from(store, number, job);
  if (!warmed) return;
  job.departure.tables = std::move(warmed->tables);
  job.departure.history = warmed->history;
}

}  // namespace tdsim::cli
