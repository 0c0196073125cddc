#include "from_option.hpp"

#include <utility>

#include "tdsim/checkpoint/replay_host.hpp"
#include "tdsim/checkpoint/start.hpp"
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
  job::Job& job = command.job;
  is_resumed ? store.require_same_command(job.spec) : checkpoint::require_same_run(store, job);
  if (!store.is_finished())
    console.warn(
        fmt::format("the store '{}' is unfinished, and has {} checkpoints", store.directory().string(), store.count()));
  if (const std::optional<std::string> hidden = number != 0 ? tables::hidden_state_in(job.spec.machine) : std::nullopt)
    console.warn(*hidden + ". Until then a checkpoint does not hold its state, so it starts cold");
  std::optional<job::StartCheckpoint> warmed;
  const bool has_machine = store.header().has_machine(job.spec.machine);
  if (number != 0 && !(has_machine && store.has_model_of(job.spec.machine))) {
    has_machine ? console.warn("the store's release modelled this machine differently, so the tables are warmed again")
                : console.say("the store has another machine, so the tables are warmed again");
    warmed = checkpoint::rewarm_tables(store, number, job, command.warming);
  }
  job = checkpoint::starting_from(store, number, std::move(job));
  if (!warmed) return;
  job.spec.start.tables = std::move(warmed->tables);
  job.spec.start.history = warmed->history;
}

}  // namespace tdsim::cli
