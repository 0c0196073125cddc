// Rank 0's part in a run whose guest's clock follows cycles.
//
// A reading of the clock needs the true cycle, which is known only once all before it is verified. So the run takes
// turns. Rank 0 simulates alone through the readings. Once the guest has left the clock alone for a while, rank 0
// scouts ahead to the next reading, all ranks divide the stretch up to there, and rank 0 goes on from its verified end.
#pragma once

#include <memory>

#include "clocked_account.hpp"
#include "inbox.hpp"
#include "simulator.hpp"
#include "timesheet.hpp"

namespace tdsim::timediv {

class ClockedRun final : private Keeper {
 public:
  /// Measuring begins at `begin`. Unless the run is on one rank, the host must journal, and be able to answer again.
  ClockedRun(const Job& job, InstructionCount begin, guest::Host& host, Timesheet& timesheet, bool may_divide);

  /// Returns once the run is over, which it tells, or is worth dividing. Throws Interrupted.
  bool simulate_alone();
  /// For all ranks, once that has first returned false. The job refers to this run.
  Job divided_job();
  Briefing briefing_on(const Job& divided) const;
  /// Scouts the first stretch to divide, and has the coordinator come back at each pause.
  void lead(Coordinator& coordinator, Post& post, Inbox& inbox);
  /// Takes the last stretch, if the run ended while it was divided.
  void take_last(const Result& divided, const State& state);

  /// Of the part on one core. A chip may go on with the process and the tables.
  Result conclude();
  guest::Process& process() { return guest_->process; }
  tables::Tables& tables() { return guest_->simulator.tables; }

 private:
  /// The guest, and all that refers to it.
  struct Guest {
    Guest(const Job& job, guest::Host& host, bool has_regions);

    guest::Process process;
    logical::FastGears gears;
    Simulator simulator;
  };

  void start();
  void restore(InstructionCount boundary, const State& state);
  void take_readings_from_core();
  InstructionCount limit() const;
  void advance();
  StateChange state();
  void save(ClockedAccount account, InstructionCount boundary, const StateChange& state) const;

  void scout(Coordinator& coordinator, Inbox& inbox);
  void go_on(Coordinator& coordinator, Post& post, Inbox& inbox);

  // For the coordinator, whose milestones count only from the last pause.
  void tend() override { job_.tend(); }
  bool wants_milestone() const override { return job_.wants_milestone(); }
  void keep(const Milestone& milestone) override;

  /// The most instructions to measure in regions of interest. The job's own limit is then never.
  uint64_t most_in_regions_;
  Job job_;
  guest::Host& host_;
  Timesheet& timesheet_;
  bool may_divide_;

  guest::CycleClock clock_;
  std::unique_ptr<Guest> guest_;
  ClockedAccount account_;
  InstructionCount boundary_;
  bool has_finished_ = false;

  InstructionCount latest_reading_;
  /// The run is divided again once so many instructions have gone by without a reading.
  uint64_t quiet_needed_ = 0;
  size_t readings_sent_ = 0;
  uint64_t undivided_ = 0;
};

}  // namespace tdsim::timediv
