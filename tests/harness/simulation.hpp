// Runs a guest under tdsim's engine, with threads for ranks, or under qemu.
#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <ostream>
#include <random>
#include <string>
#include <vector>

#include "harness/shell.hpp"
#include "tdsim/cluster/hosts.hpp"
#include "tdsim/job/job.hpp"
#include "tdsim/job/result.hpp"
#include "tdsim/policy/policy.hpp"

namespace tdsim::test {

/// The effects of a run that can be seen from outside.
struct Effects {
  int status = 0;
  std::string out;
  std::map<std::string, std::string> files;

  bool operator==(const Effects&) const = default;
};
std::ostream& operator<<(std::ostream& stream, const Effects& effects);

/// The built-in policies' options that tests vary.
struct PolicyOptions {
  std::optional<uint64_t> interval;
  std::optional<double> error;
  uint64_t seed = 1;
  std::optional<uint64_t> overlap;
  std::optional<uint64_t> warming;
  std::filesystem::path profile;
  std::vector<std::string> loops;
  std::filesystem::path costs;
  std::filesystem::path simpoints;
  std::optional<uint64_t> task_history;

  policy::OptionValues values() const;
};

struct Setup {
  job::Job job;
  std::string input;
  std::string policy = "exact";
  int ranks = 1;
  cluster::Description cluster;
  std::chrono::milliseconds max_delay{0};  ///< Of a link between two ranks.
  PolicyOptions options;
  /// If this is set, a checkpoint is first stored there, and the job starts from it.
  std::optional<InstructionCount> checkpoint;
  /// This region is counted by itself, and replaced if there is a variant.
  std::string region;
  std::string variant;
};

Setup setup_for(std::vector<std::string> command);

struct Simulated {
  Effects effects;
  job::Result result;
  std::vector<std::string> warnings;
};

Simulated simulate(const Setup& setup);
/// A machine with more than the usual extensions needs qemu 10, which then has all that tdsim has.
Effects emulate(const Setup& setup);
bool has_qemu_10();

/// A process with nothing on its standard streams, for tests that drive the modes themselves.
struct LoneProcess {
  explicit LoneProcess(const std::string& program, guest::Rewindable rewindable = guest::Rewindable::no);
  explicit LoneProcess(const guest::Command& command, guest::Rewindable rewindable = guest::Rewindable::no);
  LoneProcess(const std::string& program, const machine::Machine& machine,
              guest::Rewindable rewindable = guest::Rewindable::no);
  LoneProcess(const LoneProcess&) = delete;
  LoneProcess& operator=(const LoneProcess&) = delete;
  ~LoneProcess();

  Scratch directory;
  int null_device;
  std::unique_ptr<guest::Host> host;
  guest::Process process;
};

/// Draws numbers that are the same with every standard library.
class Dice {
 public:
  explicit Dice(uint64_t seed) : generator_(seed) {}

  uint64_t bits() { return generator_(); }
  uint64_t between(uint64_t least, uint64_t most) { return least + bits() % (most - least + 1); }
  bool one_in(uint64_t odds) { return bits() % odds == 0; }
  template <class T>
  T pick(const std::vector<T>& choices) {
    return choices[bits() % choices.size()];
  }

 private:
  std::mt19937_64 generator_;
};

/// A preset as release 0.1 had it.
machine::Machine released_preset(std::string_view name);
/// Varies every setting but the numbers of cores. Tables are mostly tiny, so that small guests miss in them.
machine::Machine random_machine(Dice& dice);
/// Gives the machine every extension, and a random vector unit.
machine::Machine with_vectors(machine::Machine machine, Dice& dice);
/// `classic`, with every extension and vectors of so many bits.
machine::Machine rva23_machine(uint64_t vector_length);
/// Also makes the private caches agree on their line, as several cores need.
machine::Machine with_cores(machine::Machine machine, uint64_t count);
/// The same, but half of the time some of the cores are of a second, random kind.
machine::Machine with_mixed_cores(machine::Machine machine, uint64_t count, Dice& dice);

}  // namespace tdsim::test

namespace tdsim::machine {
std::ostream& operator<<(std::ostream& stream, const Counters& counters);
}
