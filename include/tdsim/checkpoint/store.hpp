// A directory of checkpoints of one run.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "tdsim/guest/snapshot.hpp"
#include "tdsim/timediv/job.hpp"

namespace tdsim::checkpoint {

/// Which run it is of.
struct Heading {
  guest::Command command;
  std::string machine;  ///< In TOML.
  /// Those of tdsim's own arguments that describe the guest and the machine, as they were typed.
  std::vector<std::string> options;
  /// Where the checkpoints are, as `--at main`.
  std::string purpose;

  static Heading of(const timediv::Job& job, std::vector<std::string> options, std::string purpose);
  bool has_machine(const machine::Machine& other) const;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& command.arguments& command.environment& command.stack_size& command.cpus& machine& options& purpose;
  }
};

struct Checkpoint {
  guest::Snapshot snapshot;
  timediv::Departure departure;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& snapshot& departure;
  }
};

/// Checkpoints are numbered from 1. All failures throw Error.
class Store {
 public:
  static bool is_in(const std::filesystem::path& directory);
  explicit Store(const std::filesystem::path& directory);

  const std::filesystem::path& directory() const;
  const Heading& heading() const;
  size_t count() const;
  /// Whether its maker came to the end.
  bool is_finished() const;
  /// What that left in it then.
  const std::string& note() const;
  /// That of number 0 is the program's start.
  InstructionCount position_of(size_t number) const;
  uint64_t bytes() const;

  Checkpoint read(size_t number) const;
  /// Refuses a job with other arguments, environment, stack or cores. The program may have another path.
  void require_same_command(const timediv::Job& job) const;

  struct Contents;
  const Contents& contents() const { return *contents_; }

 private:
  std::shared_ptr<const Contents> contents_;
};

}  // namespace tdsim::checkpoint
