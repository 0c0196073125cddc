#include "tdsim/checkpoint/departure.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "tdsim/checkpoint/past.hpp"
#include "tdsim/checkpoint/rehearsal.hpp"

namespace tdsim::checkpoint {

void depart_from(const Store& store, size_t number, timediv::Job& job) {
  if (number == 0) return;
  Checkpoint checkpoint = store.read(number);
  job.departure = std::move(checkpoint.departure);
  job.departure.name = fmt::format("{}:{}", store.directory().string(), number);
  job.command.restores = true;
  job.command.revision = job.surroundings.revision = store.heading().command.revision;
  job.make_host = [store, number, program = job.command.arguments.front(),
                   snapshot = std::make_shared<const guest::Snapshot>(std::move(checkpoint.snapshot))](
                      const guest::Surroundings& surroundings) {
    auto host = std::make_unique<Past>(store, surroundings, program);
    host->catch_up(number);
    host->offer(snapshot);
    return host;
  };
  if (job.roi) return;
  job.begin += job.departure.position.value();
  if (job.limit != InstructionCount::never()) job.limit += job.departure.position.value();
}

timediv::Departure warm_again(const Store& store, size_t number, const timediv::Job& job,
                              std::optional<uint64_t> warming) {
  const uint64_t lines = job.machine.last_level().size / job.machine.last_level().line;
  const uint64_t wanted = warming.value_or(std::max<uint64_t>(2000 * lines, 50'000'000));
  const InstructionCount end = store.position_of(number);
  const InstructionCount begin = end - std::min(wanted, end.value());
  size_t earlier = number;
  while (store.position_of(earlier) > begin) --earlier;

  timediv::Job run = job;
  run.command.cpus = store.heading().command.cpus;
  run.command.revision = run.surroundings.revision = store.heading().command.revision;
  depart_from(store, earlier, run);
  const std::unique_ptr<guest::Host> host = run.make_host(rehearsal_of(run));
  guest::Process process(run.command, *host);
  logical::FastGears gears(process, job.method.engine);
  tables::Tables tables(job.machine);
  logical::Warmer warmer(tables);
  gears.run_functional(begin);
  gears.run_logical(end, warmer);
  return {.tables = timediv::StateChange::between({}, timediv::State::of(tables)), .history = warmer.history()};
}

}  // namespace tdsim::checkpoint
