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

  Rank rank() const { return network_.rank(); }
  int size() const { return network_.size(); }
  const CriticalPathClock& clock() const { return clock_; }

  /// A packet to this rank itself costs nothing.
  void send(Rank to, std::string bytes);

  /// Where ranks share cores, one may run ahead of another by a whole time slice. A rank that has work to do then
  /// leaves packets from its future until their time.
  std::optional<Packet> poll();
  Packet wait();

 private:
  bool collect();
  Packet take_earliest();

  Network& network_;
  LinkCost link_;
  CriticalPathClock clock_;
  std::vector<Seconds> link_free_;
  std::multimap<Seconds, Packet> by_arrival_;
};

}  // namespace tdsim::cluster
