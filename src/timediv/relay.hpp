// Tells the rank that goes on from a boundary what is known of the state there, each time that changes.
#pragma once

#include <map>
#include <optional>
#include <utility>

#include "inbox.hpp"

namespace tdsim::timediv {

class Relay {
 public:
  Relay(Post& post, Inbox& inbox) : post_(post), inbox_(inbox) {}

  void offer(InstructionCount boundary, State state, bool verified);
  /// Sends what has waited for its successor to be named.
  void deliver();
  /// The latest verified state that it was offered, unless that is before the boundary.
  std::optional<LatestState> latest_from(InstructionCount boundary) const;

 private:
  struct Outgoing {
    State latest;
    bool verified = false;
    bool is_news = false;
    State sent;
  };

  Post& post_;
  Inbox& inbox_;
  std::map<InstructionCount, Outgoing> outgoing_;
  std::pair<InstructionCount, State> delivered_;  ///< The latest that was verified.
};

}  // namespace tdsim::timediv
