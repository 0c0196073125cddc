// Each command, as rank 0 performs it. All return the exit status, or throw Error.
#pragma once

#include <map>

#include "arguments.hpp"
#include "leader.hpp"
#include "tdsim/report/console.hpp"
#include "tdsim/report/output_directory.hpp"
#include "tdsim/timediv/farm.hpp"

namespace tdsim::cli {

/// The ranks that were started together. Those that are given no job are released.
class Launch {
 public:
  Launch(cluster::Network& ranks, Clock::time_point start, const timediv::Interruption& flag, std::string typed)
      : network(ranks), started(start), interruption(flag), command_line(std::move(typed)) {}
  Launch(const Launch&) = delete;
  Launch& operator=(const Launch&) = delete;
  ~Launch();

  timediv::Result lead(const timediv::Job& job, timediv::Policy& policy);
  timediv::Harvest farm_out(const timediv::Chores& chores);

  cluster::Network& network;
  const Clock::time_point started;
  const timediv::Interruption& interruption;
  /// For a shell.
  const std::string command_line;

 private:
  bool has_led_ = false;
};

int perform(const PrintCommand& command, const Launch& launch);
int perform(RunCommand& command, Launch& launch);
int perform(CheckpointCommand& command, const Launch& launch);
int perform(SubstituteCommand& command, Launch& launch);
int perform(RecordCommand& command, const Launch& launch);
int perform(const ConvertCommand& command, const Launch& launch);
int perform(const SelectCommand& command, const Launch& launch);
int perform(const EvaluateCommand& command, Launch& launch);
int perform(const ReportCommand& command, const Launch& launch);
int perform(PredictCommand& command, const Launch& launch);
int perform(const PaperCommand& command, const Launch& launch);

/// Notes the files that a job's guest reads from now on. It must outlive that guest.
class InputList {
 public:
  explicit InputList(guest::Surroundings& surroundings);
  InputList(const InputList&) = delete;
  InputList& operator=(const InputList&) = delete;

  std::vector<report::Input> all() const;

 private:
  std::map<std::string, report::Input> by_path_;
};

/// If the launcher has started separate copies, the first of them throws Error.
bool is_only_copy(const Launch& launch);
/// The same for a command that does not start MPI.
bool is_only_worker(const Launch& launch);
/// Connects the command's job to the console, its input and its directory. If a network is given, each of its ranks
/// holds a copy of the guest.
void prepare_job(RunCommand& command, report::Console& console, const cluster::Network* sharers = nullptr);
void warn_of(const std::vector<std::string>& warnings, report::Console& console);
void print(const std::string& text);
void tell(const report::Told& told, const report::OutputDirectory& out, report::Console& console);
/// Warns if the guest was killed.
int status_of(const timediv::Result& result, report::Console& console);

}  // namespace tdsim::cli
