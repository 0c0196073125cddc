// What every rank does in a divided run. worker.cpp is the protocol, step by step.
#pragma once

#include <functional>
#include <list>
#include <memory>
#include <optional>

#include "guesser.hpp"
#include "handoff_sender.hpp"
#include "mailbox.hpp"
#include "segment_length.hpp"
#include "tdsim/timediv/recorded_interval.hpp"

namespace tdsim::timediv {

class Worker {
 public:
  Worker(const approach::GuestSource& source, const WorkerStart& start, cluster::Communicator& communicator,
         Mailbox& mailbox);

  /// What rank 0's coordinator adds to the worker's loop. On other ranks both are null.
  struct CoordinatorView {
    /// Asked whenever the worker is about to wait. If it is true, `run` returns, and may be called again later.
    std::function<bool()> has_paused;
    /// Says for the log how far the run is verified.
    std::function<std::string()> describe;
  };
  /// Returns once the run is finished or has paused. Throws Abort.
  void run(const CoordinatorView& coordinator);
  /// The latest state that this rank has verified, unless that lies before the boundary.
  std::optional<LatestState> latest_from(InstructionCount boundary) const { return handoffs_.latest_from(boundary); }
  std::shared_ptr<const void> served_memory() const { return guesser_->served_memory(); }

 private:
  /// A stretch that has been simulated from a guess, and is not yet verified.
  struct Pending {
    std::unique_ptr<RecordedInterval> record;
    std::shared_ptr<Replica> replica;
    bool begins_interval = true;
    bool ends_interval = true;
    /// Whether its latest verification needed no repair.
    bool has_settled = false;
  };

  /// Each of these does a short slice of work, and sets `step_` once its step is done. It returns false if it can do
  /// nothing until a message comes.
  using Step = bool (Worker::*)();
  bool take_assignment();
  bool approach();
  bool run_overlap();
  bool begin_stretch();
  bool record_segment();
  bool simulate_verified();

  bool hand_off(InstructionCount end);
  void verify_pending(bool is_idle);
  bool verify(Pending& pending, bool is_idle);
  void report(Verified verified, core::State end_state, bool ends_interval,
              const std::function<core::RunProfile()>& make_profile);

  void forget_verified();
  bool has_new_start() const;
  bool has_verified_start(InstructionCount boundary) const;
  void request_work();
  void request_work_near(InstructionCount end);
  void report_record_size();
  size_t footprint() const;
  bool must_wait_for_memory();
  std::string describe_wait() const;

  const job::Params& params_;
  const job::EngineOptions& options_;
  cluster::Communicator& communicator_;
  Mailbox& mailbox_;
  const bool shares_guest_;
  std::unique_ptr<Guesser> guesser_;
  HandoffSender handoffs_;

  Step step_ = &Worker::take_assignment;
  Assignment assignment_;
  bool has_requested_ = false;
  std::shared_ptr<Replica> replica_;  ///< Null between intervals.
  /// The part of the assigned interval that is still to be simulated.
  Interval rest_;
  // That part is either being recorded, or else counted directly since its start is verified.
  std::unique_ptr<RecordedInterval> record_;
  std::optional<size_t> first_footprint_;  ///< Of that record, until its size has been reported.
  Verified counted_;
  SegmentLength segment_length_{options_.segment};

  std::list<Pending> pending_;
  bool has_made_pass_ = false;  ///< In the latest `verify_pending`. If so, it may have left repairs for another.
  /// Whether the memory budget was exceeded, so that the rank waits until nothing is pending.
  bool is_short_of_memory_ = false;
  /// The coordinator wants the state at this boundary.
  InstructionCount wanted_boundary_;
};

}  // namespace tdsim::timediv
