// Hands out intervals, sees that each gets a guess at its tables, and tells each rank who its successor is.
//
// If the ranks share a guest, approach/planner.hpp says how the guesses are made. Otherwise only the warming ranks run
// logically. They stay about a phase ahead and leave a guess for each interval, so the other ranks can run functionally
// up to theirs, which is many times faster.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <variant>
#include <vector>

#include "tdsim/approach/planner.hpp"
#include "tdsim/timediv/warming_schedule.hpp"

namespace tdsim::timediv {

/// It has no network of its own, so that `tdsim predict` and tests can drive it too.
class Dispatcher {
 public:
  using Message = std::variant<Assignment, Guess, Successor, Handoff, approach::GuestWanted, approach::Piece>;
  using Send = std::function<void(cluster::Rank, const Message&)>;

  /// The caller keeps `state` up to date.
  Dispatcher(const job::Params& params, const cluster::Hosts& hosts, IntervalChooser& intervals,
             const SchedulingState& state, Send send);
  Dispatcher(const Dispatcher&) = delete;
  Dispatcher& operator=(const Dispatcher&) = delete;
  ~Dispatcher() = default;

  /// Null unless the ranks share a guest.
  const approach::Roles* roles() const { return planner_ ? &planner_->roles() : nullptr; }

  /// Whoever asks first gets the next interval, so a slow rank gets fewer, and nobody waits for a phase to end.
  void assign_work(cluster::Rank rank);
  /// Call when the known length has grown, for the ranks that asked in vain.
  void assign_to_idle();
  /// Sends a guess to the owner of its interval, as soon as there is one.
  void pass_on(Guess guess);
  /// Everything before the boundary has been verified.
  void forget_before(InstructionCount boundary);
  /// The rank whose interval holds a position, if that has been assigned.
  std::optional<cluster::Rank> owner_of(InstructionCount position) const;

  /// If this is true when an interval is assigned, its owner reports the state at its end, for a resume point.
  std::function<bool()> wants_state = [] { return false; };
  /// The run pauses at the boundary, so the interval that ends there has no successor, and must report its state.
  void pause_at(InstructionCount boundary) { pause_ = boundary; }
  /// Takes the true state for the first interval after a pause.
  void continue_with(Handoff start) { start_after_pause_ = std::move(start); }

 private:
  struct Entry {
    Interval interval;
    std::optional<cluster::Rank> owner;
    std::vector<Guess> guesses;  ///< Kept here until there is an owner to send them to.
  };
  using Entries = std::map<InstructionCount, Entry>;

  void assign_with_launch(cluster::Rank rank);
  std::optional<Entries::iterator> add_interval();
  bool has_enough_in_reserve() const;
  void fill_reserve();
  void assign(Entries::iterator entry, cluster::Rank rank, Assignment assignment);
  void name_successor(const Entry& earlier, const Entry& later);

  const job::Params& params_;
  IntervalChooser& intervals_;
  const SchedulingState& state_;
  Send send_;
  std::optional<approach::Planner> planner_;
  WarmingSchedule warming_;  ///< Used only if there is no planner.
  Entries entries_;
  /// Intervals that have no owner yet, and that the warming ranks have been told of.
  std::deque<Entries::iterator> reserve_;
  /// The end of the interval whose state has been asked for, until that interval is verified.
  std::optional<InstructionCount> next_resume_point_;
  std::vector<cluster::Rank> idle_;
  InstructionCount pause_ = InstructionCount::never();
  std::optional<Handoff> start_after_pause_;
};

}  // namespace tdsim::timediv
