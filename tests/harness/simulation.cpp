#include "harness/simulation.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <thread>
#include <utility>

#include "tdsim/checkpoint/departure.hpp"
#include "tdsim/checkpoint/making.hpp"
#include "tdsim/checkpoint/rehearsal.hpp"
#include "tdsim/substitute/variant.hpp"
#include "tdsim/timediv/engine.hpp"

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

void depart_from_new_store(InstructionCount position, const std::filesystem::path& directory, timediv::Job& job) {
  timediv::Job making{.command = job.command, .surroundings = checkpoint::rehearsal_of(job), .machine = job.machine};
  checkpoint::make_store(making, directory, checkpoint::Heading::of(job, {}, ""), {.positions = {position}});
  checkpoint::depart_from(checkpoint::Store(directory), 1, job);
}

}  // namespace

std::ostream& operator<<(std::ostream& stream, const Effects& effects) {
  stream << "status " << effects.status << ", stdout:\n" << effects.out.substr(0, 4000);
  for (const auto& [name, content] : effects.files) stream << "\nfile " << name << ": " << content.substr(0, 200);
  return stream;
}

Setup setup_for(std::vector<std::string> command) {
  Setup setup;
  setup.job.command.arguments = std::move(command);
  setup.job.surroundings.sysroot = TDSIM_SYSROOT;
  return setup;
}

Simulated simulate(const Setup& setup) {
  const Scratch directory;
  const Scratch streams;
  const Descriptor in(streams.write("in", setup.input), O_RDONLY);
  const Descriptor out(streams.write("out", ""), O_WRONLY);
  const Descriptor err(streams.write("err", ""), O_WRONLY);

  Simulated simulated;
  timediv::Job job = setup.job;
  job.surroundings.working_directory = directory.path();
  job.surroundings.streams = {in.number(), out.number(), err.number()};
  job.surroundings.warn = [&](const std::string& warning) { simulated.warnings.push_back(warning); };
  job.scratch_directory = streams.path();
  if (setup.checkpoint) depart_from_new_store(*setup.checkpoint, streams / "store", job);
  if (!setup.region.empty()) {
    const std::string variant = setup.variant.empty() ? "" : streams.write("variant.s", setup.variant);
    substitute::attend_to_region(job, setup.region, variant, {});
  }
  {
    const auto networks = cluster::make_thread_networks(setup.ranks);
    std::vector<std::jthread> followers;
    for (size_t rank = 1; rank < networks.size(); ++rank)
      followers.emplace_back([&, rank] { timediv::follow(*networks[rank], {policy::run_errand}); });
    simulated.result = timediv::lead(job, *policy::make_policy(setup.policy, setup.options), *networks[0]);
  }
  simulated.effects = {simulated.result.ending.value_or(guest::Ending{}).status, read_file(streams / "out"),
                       directory.files()};
  return simulated;
}

Effects emulate(const Setup& setup) {
  // The shell keeps a guest that dies from leaving a core file.
  std::vector<std::string> command{"sh", "-c",         "ulimit -c 0 && exec env -i \"$@\"", "sh", TDSIM_QEMU,
                                   "-L", TDSIM_SYSROOT};
  for (const std::string& entry : setup.job.command.environment) command.insert(command.end(), {"-E", entry});
  command.insert(command.end(), setup.job.command.arguments.begin(), setup.job.command.arguments.end());
  const Scratch directory;
  const Finished finished = run_program(command, directory, setup.input);
  return {finished.status, finished.out, directory.files()};
}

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
