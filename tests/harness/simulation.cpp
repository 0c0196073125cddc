#include "harness/simulation.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <thread>
#include <utility>

#include "harness/delaying_network.hpp"
#include "tdsim/checkpoint/create.hpp"
#include "tdsim/checkpoint/start.hpp"
#include "tdsim/job/dry_run.hpp"
#include "tdsim/run/simulate.hpp"
#include "tdsim/substitute/variant.hpp"

namespace tdsim::test {
namespace {

class Descriptor {
 public:
  Descriptor(const std::string& path, int flags) : number_(open(path.c_str(), flags | O_CLOEXEC)) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() { close(number_); }
  int number() const { return number_; }

 private:
  int number_;
};

job::Job from_new_store(InstructionCount position, const std::filesystem::path& directory, const job::Job& job) {
  const job::Job making{.spec = {job.spec.command, job.spec.machine},
                        .host_environment = job::dry_run_environment(job)};
  checkpoint::create_store(making, directory, checkpoint::Header::of(job.spec, {}, ""), {.positions = {position}});
  return checkpoint::starting_from(checkpoint::Store(directory), 1, job);
}

}  // namespace

std::ostream& operator<<(std::ostream& stream, const Effects& effects) {
  stream << "status " << effects.status << ", stdout:\n" << effects.out.substr(0, 4000);
  for (const auto& [name, content] : effects.files) stream << "\nfile " << name << ": " << content.substr(0, 200);
  return stream;
}

policy::OptionValues PolicyOptions::values() const {
  policy::OptionValues all{{"--profile", profile}, {"--costs", costs}, {"--simpoints", simpoints}};
  for (const std::string& place : loops) all.emplace_back("--loop", place);
  if (error) all.emplace_back("--error", fmt::format("{}", *error));
  for (const auto& [name, count] : {std::pair{"--interval", interval},
                                    {"--seed", seed},
                                    {"--overlap", overlap},
                                    {"--warming", warming},
                                    {"--task-history", task_history}}) {
    if (count) all.emplace_back(name, std::to_string(*count));
  }
  return all;
}

Setup setup_for(std::vector<std::string> command) {
  Setup setup;
  setup.job.spec.command.arguments = std::move(command);
  setup.job.host_environment.sysroot = TDSIM_SYSROOT;
  return setup;
}

Simulated simulate(const Setup& setup) {
  const Scratch directory;
  const Scratch streams;
  const Descriptor in(streams.write("in", setup.input), O_RDONLY);
  const Descriptor out(streams.write("out", ""), O_WRONLY);
  const Descriptor err(streams.write("err", ""), O_WRONLY);

  Simulated simulated;
  job::Job job = setup.job;
  job.host_environment.working_directory = directory.path();
  job.host_environment.streams = {in.number(), out.number(), err.number()};
  job.host_environment.warn = [&](const std::string& warning) { simulated.warnings.push_back(warning); };
  job.scratch_directory = streams.path();
  if (setup.checkpoint) job = from_new_store(*setup.checkpoint, streams / "store", job);
  if (!setup.region.empty()) {
    const std::string variant = setup.variant.empty() ? "" : streams.write("variant.s", setup.variant);
    job = substitute::with_region(job, setup.region, variant, {});
  }
  {
    const auto policy = policy::configure(setup.policy, setup.options.values());
    auto networks = cluster::make_thread_networks(setup.ranks);
    for (std::unique_ptr<cluster::Network>& network : networks) {
      if (setup.max_delay.count() != 0)
        network = std::make_unique<DelayingNetwork>(std::move(network), setup.max_delay);
    }
    std::vector<std::jthread> others;
    for (size_t rank = 1; rank < networks.size(); ++rank) {
      others.emplace_back([&, rank] {
        cluster::Communicator communicator(*networks[rank]);
        cluster::serve_tasks(communicator, run::tasks(communicator));
      });
    }
    cluster::TaskPool ranks(*networks[0]);
    ranks.describe_cluster(setup.cluster);
    simulated.result = run::simulate(job, *policy, ranks);
  }
  simulated.effects = {simulated.result.exit_status.value_or(guest::ExitStatus{}).status, read_file(streams / "out"),
                       directory.files()};
  return simulated;
}

Effects emulate(const Setup& setup) {
  // The shell keeps a guest that dies from leaving a core file.
  std::vector<std::string> command{"sh", "-c",         "ulimit -c 0 && exec env -i \"$@\"", "sh", TDSIM_QEMU,
                                   "-L", TDSIM_SYSROOT};
  if (const isa::Isa isa = setup.job.spec.machine.instruction_set();
      !isa::usual_extensions.has(isa.extensions) && has_qemu_10()) {
    std::ranges::replace(command, std::string(TDSIM_QEMU), std::string(TDSIM_QEMU_10));
    command.insert(command.end(), {"-cpu", fmt::format("rva23u64,zfh=on,zvfh=on,zbc=on,zifencei=on,vlen={}",
                                                       std::max(isa.vector_length, isa::min_vector_length))});
  }
  for (const std::string& entry : setup.job.spec.command.environment) command.insert(command.end(), {"-E", entry});
  command.insert(command.end(), setup.job.spec.command.arguments.begin(), setup.job.spec.command.arguments.end());
  const Scratch directory;
  const Finished finished = run_program(command, directory, setup.input);
  return {finished.status, finished.out, directory.files()};
}

bool has_qemu_10() { return access(TDSIM_QEMU_10, X_OK) == 0; }

LoneProcess::LoneProcess(const std::string& program, const machine::Machine& machine, guest::Rewindable rewindable)
    : LoneProcess(
          guest::Command{
              .arguments = {program}, .has_zero_page = machine.has_zero_page(), .isa = machine.instruction_set()},
          rewindable) {}

LoneProcess::LoneProcess(const std::string& program, guest::Rewindable rewindable)
    : LoneProcess(guest::Command{{program}}, rewindable) {}

LoneProcess::LoneProcess(const guest::Command& command, guest::Rewindable rewindable)
    : null_device(open("/dev/null", O_RDWR | O_CLOEXEC)),
      host(guest::make_local_host(
          {.working_directory = directory.path(), .streams = {null_device, null_device, null_device}})),
      process(command, *host, rewindable) {}

LoneProcess::~LoneProcess() { close(null_device); }

}  // namespace tdsim::test

std::ostream& tdsim::machine::operator<<(std::ostream& stream, const Counters& counters) {
  for (size_t index = 0; index < counter_list.size(); ++index)
    stream << "\n  " << counter_list[index].name << " " << counters.values[index];
  return stream;
}
