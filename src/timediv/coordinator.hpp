// Rank 0's second job in a divided run: it hands out intervals, and adds up in order what the workers have verified.
//
// It only takes messages and sends them, so it can run whenever rank 0 polls, whatever that rank's worker is doing.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "gain_watch.hpp"
#include "tdsim/cluster/communicator.hpp"
#include "tdsim/timediv/dispatcher.hpp"

namespace tdsim::timediv {

class Coordinator {
 public:
  /// `start` has what was measured before `params.begin`, and the state there if that is known.
  Coordinator(const job::Params& params, job::ResumePoint start, bool may_pause, IntervalChooser& intervals,
              job::Monitor monitor, cluster::Communicator& communicator, const cluster::Hosts& hosts);

  /// Takes how far the functional pass has come.
  void extend_to(InstructionCount position);
  void end_at(InstructionCount length);
  void pause_at(InstructionCount position);
  bool has_paused() const { return verified_.boundary == pause_ && !has_stopped_; }
  void continue_from(InstructionCount boundary, core::StateDelta state);

  /// Tells every worker to return, this rank's too.
  void finish();
  /// Tells the other workers that the run is interrupted, and returns what it has told them.
  Abort abort();
  bool has_stopped() const { return has_stopped_; }
  void take_state(LatestState state);
  /// Saves the verified boundary, if the state there is known.
  void save() const;

  /// What has been verified since this was last called. It has a state only if a worker has reported one.
  job::ResumePoint take_verified();
  /// When the last stretch was verified, by the critical-path clock.
  cluster::Seconds finished_at() const { return finished_at_; }
  std::string describe() const;

 private:
  void take_report(Verified report);
  void add(Verified next);
  void finish_if_done();

  const job::Params& params_;
  IntervalChooser& intervals_;
  job::Monitor monitor_;
  cluster::Communicator& communicator_;
  SchedulingState scheduling_;
  Dispatcher dispatcher_;

  /// The totals up to the verified boundary. The state in it is the latest that was reported.
  job::ResumePoint verified_;
  std::optional<InstructionCount> state_boundary_;
  /// Reports from different ranks may overtake each other. These wait for the ones before them.
  std::map<InstructionCount, Verified> early_reports_;
  std::optional<InstructionCount> pause_;
  bool interval_has_failed_ = false;
  bool run_is_verified_ = false;
  bool has_stopped_ = false;
  cluster::Seconds finished_at_{0};
  GainWatch gain_watch_{communicator_.size()};
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  cluster::Subscriptions subscriptions_{communicator_};
};

}  // namespace tdsim::timediv
