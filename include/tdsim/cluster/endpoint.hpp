// A rank's end of the network. It keeps the critical-path clock, and waits without spinning.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tdsim/cluster/clock.hpp"
#include "tdsim/cluster/network.hpp"

namespace tdsim::cluster {

/// Every packet carries the time at which a dedicated link would deliver it.
class Endpoint {
 public:
  explicit Endpoint(Network& network, LinkCost link = {}, CriticalPathClock::Source processor_time = thread_time);
  Endpoint(const Endpoint&) = delete;
  Endpoint& operator=(const Endpoint&) = delete;
  ~Endpoint();

  Rank rank() const { return network_.rank(); }
  int size() const { return network_.size(); }
  const CriticalPathClock& clock() const { return clock_; }

  /// A packet to this rank itself costs nothing.
  void send(Rank to, std::string bytes);

  /// Where ranks share cores, the host's scheduler decides whose clock is ahead. So that it does not also decide who
  /// waits for whom, a rank that is well ahead of another first stands aside, and leaves packets from its future.
  std::optional<Packet> poll();
  Packet wait();

 private:
  bool collect();
  void let_others_catch_up();
  Packet take_earliest();

  Network& network_;
  LinkCost link_;
  CriticalPathClock clock_;
  std::vector<Seconds> link_free_;
  std::multimap<Seconds, Packet> by_arrival_;
};

}  // namespace tdsim::cluster
