// Hands out the policy's intervals, each with a guess at its tables, and tells neighbours of each other.
//
// Only one rank, the pathfinder, runs logically. It stays a phase or so ahead and leaves a guess for each interval, so
// the others can run functionally, which is many times faster. When it is far enough ahead it simulates one itself.
#pragma once

#include <deque>
#include <map>
#include <optional>

#include "post.hpp"

namespace tdsim::timediv {

class Dispatcher {
 public:
  Dispatcher(Policy& policy, const Outlook& outlook, Post& post) : policy_(policy), outlook_(outlook), post_(post) {}

  /// Whoever asks first gets the next interval, so a slow rank gets fewer and nobody waits for a phase to end.
  void assign_work(cluster::Rank rank);
  void pass_on(Guess guess);
  /// Everything before the boundary has been verified.
  void forget_before(InstructionCount boundary);

 private:
  struct Entry {
    Interval interval;
    std::optional<cluster::Rank> owner;
    std::optional<Guess> guess;  ///< Until there is an owner to send it to.
  };
  using Entries = std::map<InstructionCount, Entry>;

  std::optional<Entries::iterator> cut_interval();
  void fill_reserve();
  void assign(Entries::iterator entry, cluster::Rank rank);
  void introduce(const Entry& earlier, const Entry& later);

  Policy& policy_;
  const Outlook& outlook_;
  Post& post_;
  Entries entries_;
  std::deque<Entries::iterator> reserve_;  ///< Those without an owner, which the pathfinder has been told to prepare.
};

}  // namespace tdsim::timediv
