#include "harness/simulation.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <thread>
#include <utility>

#include "tdsim/policy/policies.hpp"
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

uint64_t power_of_two(Dice& dice, uint64_t least_exponent, uint64_t most_exponent) {
  return uint64_t{1} << dice.between(least_exponent, most_exponent);
}

machine::Cache random_cache(Dice& dice, uint64_t line, uint64_t most_latency) {
  const uint64_t ways = dice.between(1, 6);
  return {power_of_two(dice, 0, 7) * ways * line, ways, line, dice.between(1, most_latency),
          dice.pick(tables::catalog().replacements)};
}

machine::Tlb random_tlb(Dice& dice) {
  const uint64_t ways = dice.between(1, 5);
  return {power_of_two(dice, 0, 4) * ways, ways, power_of_two(dice, 8, 13), dice.between(1, 40),
          dice.pick(tables::catalog().replacements)};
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
  {
    const auto networks = cluster::make_thread_networks(setup.ranks);
    std::vector<std::jthread> followers;
    for (size_t rank = 1; rank < networks.size(); ++rank)
      followers.emplace_back([&, rank] { timediv::follow(*networks[rank]); });
    simulated.result = timediv::lead(job, *policy::make_policy(setup.policy, {setup.interval}), *networks[0]);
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
    : null_device(open("/dev/null", O_RDWR | O_CLOEXEC)),
      host(guest::make_local_host(
          {.working_directory = directory.path(), .streams = {null_device, null_device, null_device}})),
      process({{program}}, *host, rewindable) {}

LoneProcess::~LoneProcess() { close(null_device); }

machine::Machine random_machine(Dice& dice) {
  machine::Machine machine;
  machine::Core& core = machine.core;
  for (uint64_t* width : {&core.fetch_width, &core.dispatch_width, &core.issue_width, &core.commit_width})
    *width = dice.between(1, 8);
  core.fetch_queue = dice.between(1, 16);
  core.taken_branches = dice.between(1, 2);
  core.redirect_penalty = dice.between(1, 8);
  core.rob = dice.between(1, dice.pick<uint64_t>({8, 48, 48, 200, 400}));
  core.lsq = dice.between(1, core.rob);
  core.wrong_path = !dice.one_in(5);

  machine::Units& units = machine.units;
  for (uint64_t* count : {&units.integer, &units.multiply, &units.memory, &units.float_add, &units.float_multiply})
    *count = dice.between(1, 4);
  machine::Operations& operations = machine.operations;
  for (machine::Timing* timing :
       {&operations.integer, &operations.multiply, &operations.divide, &operations.float_add,
        &operations.float_multiply, &operations.float_fused, &operations.float_divide, &operations.float_sqrt}) {
    if (dice.one_in(3)) *timing = {dice.between(1, 2 * timing->latency + 1), dice.between(1, timing->occupancy + 1)};
  }

  machine.predictor = {dice.pick(tables::catalog().predictors), power_of_two(dice, 0, 12), dice.between(1, 14),
                       dice.between(0, 12)};
  machine.btb.ways = dice.between(1, 5);
  machine.btb.entries = power_of_two(dice, 0, 10) * machine.btb.ways;
  machine.l1i = random_cache(dice, power_of_two(dice, 3, 7), 1);
  machine.l1d = random_cache(dice, power_of_two(dice, 3, 9), 4);
  machine.l2 = random_cache(dice, std::max(machine.l1i.line, machine.l1d.line) * dice.between(1, 2), 14);
  machine.itlb = random_tlb(dice);
  machine.dtlb = random_tlb(dice);
  machine.memory = {dice.between(1, 120), dice.between(0, 3), power_of_two(dice, 3, 5)};
  machine::check_consistency(machine);
  return machine;
}

}  // namespace tdsim::test

std::ostream& tdsim::machine::operator<<(std::ostream& stream, const Counters& counters) {
  for (size_t index = 0; index < counter_list.size(); ++index)
    stream << "\n  " << counter_list[index].name << " " << counters.values[index];
  return stream;
}
