#include "tdsim/checkpoint/start.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "tdsim/checkpoint/replay_host.hpp"
#include "tdsim/job/dry_run.hpp"
#include "tdsim/job/params.hpp"

namespace tdsim::checkpoint {

job::Job starting_from(const Store& store, size_t number, job::Job job) {
  if (number == 0) return job;
  Checkpoint checkpoint = store.read(number);
  job.spec.start = std::move(checkpoint.start);
  job.spec.start.name = fmt::format("{}:{}", store.directory().string(), number);
  job.spec.command.restores = true;
  job.spec.command.revision = job.host_environment.revision = store.header().command.revision;
  job.make_host = [store, number, program = job.spec.command.arguments.front(),
                   snapshot = std::make_shared<const guest::Snapshot>(std::move(checkpoint.snapshot))](
                      const guest::HostEnvironment& host_environment) {
    auto host = std::make_unique<ReplayHost>(store, host_environment, program);
    host->advance_to(number);
    host->set_snapshot(snapshot);
    return host;
  };
  return job;
}

job::StartCheckpoint rewarm_tables(const Store& store, size_t number, const job::Job& job,
                                   std::optional<uint64_t> warming) {
  const uint64_t wanted = warming.value_or(std::max<uint64_t>(job::warming_length(job.spec.machine), 50'000'000));
  const InstructionCount end = store.position_of(number);
  const InstructionCount begin = end - std::min(wanted, end.value());
  size_t earlier = number;
  while (store.position_of(earlier) > begin) --earlier;

  job::Job run = job;
  run.spec.command = job.spec.command_on_machine();
  run.spec.command.cpus = store.header().command.cpus;
  run.spec.command.revision = run.host_environment.revision = store.header().command.revision;
  run = starting_from(store, earlier, std::move(run));
  const std::unique_ptr<guest::Host> host = run.make_host(job::dry_run_environment(run));
  guest::Process process(run.spec.command, *host);
  logical::Emulator emulator(process, job.options.engine);
  tables::Tables tables(job.spec.machine);
  logical::Warmer warmer(tables);
  emulator.run_functional(begin);
  emulator.run_logical(end, warmer);
  return {.tables = core::StateDelta::between({}, core::State::of(tables)), .history = warmer.history()};
}

}  // namespace tdsim::checkpoint
