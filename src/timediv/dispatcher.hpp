// Hands out the policy's intervals, each with a guess at its tables, and tells neighbours of each other.
//
// Only the pathfinders run logically. They stay a phase or so ahead and leave a guess for each interval, so the others
// can run functionally, which is many times faster.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "pathfinders.hpp"

namespace tdsim::timediv {

class Dispatcher {
 public:
  using Send = std::function<void(cluster::Rank, const Message&)>;

  Dispatcher(const Job& job, Policy& policy, const Outlook& outlook, Send send)
      : job_(job), policy_(policy), outlook_(outlook), send_(std::move(send)), pathfinders_(job, outlook.ranks) {}

  /// Whoever asks first gets the next interval, so a slow rank gets fewer and nobody waits for a phase to end.
  void assign_work(cluster::Rank rank);
  /// Call when the horizon has moved, for the ranks that asked in vain.
  void assign_to_idle();
  /// The run pauses here, so the state at the end of the last interval is to be reported.
  void pause_at(InstructionCount boundary) { pause_ = boundary; }
  /// Takes the true state for the first interval after a pause.
  void go_on_with(Handoff truth) { truth_ = std::move(truth); }
  void pass_on(Guess guess);
  /// Everything before the boundary has been verified.
  void forget_before(InstructionCount boundary);

 private:
  struct Entry {
    Interval interval;
    std::optional<cluster::Rank> owner;
    std::vector<Guess> guesses;  ///< Until there is an owner to send them to.
  };
  using Entries = std::map<InstructionCount, Entry>;

  std::optional<Entries::iterator> cut_interval();
  bool has_enough_in_reserve() const;
  void fill_reserve();
  void assign(Entries::iterator entry, cluster::Rank rank, Assignment assignment);
  void introduce(const Entry& earlier, const Entry& later);

  const Job& job_;
  Policy& policy_;
  const Outlook& outlook_;
  Send send_;
  Pathfinders pathfinders_;
  Entries entries_;
  std::deque<Entries::iterator> reserve_;  ///< Those without an owner, which the pathfinders have been told of.
  /// The end of the interval whose state has been asked for, until that is verified.
  std::optional<InstructionCount> next_milestone_;
  std::vector<cluster::Rank> idle_;
  InstructionCount pause_ = InstructionCount::never();
  std::optional<Handoff> truth_;
};

}  // namespace tdsim::timediv
