// A rank's end of the network. It keeps the critical-path clock, and waits without spinning.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "tdsim/cluster/clock.hpp"
#include "tdsim/cluster/network.hpp"

namespace tdsim::cluster {

class Links;

/// Every packet carries the time at which it would arrive.
class Endpoint {
 public:
  /// Until `use_links`, each rank counts as a host, with this link for its port.
  explicit Endpoint(Network& network, LinkCost link = {}, CriticalPathClock::Source processor_time = thread_time);
  Endpoint(const Endpoint&) = delete;
  Endpoint& operator=(const Endpoint&) = delete;
  ~Endpoint();

  Rank rank() const { return network_.rank(); }
  int size() const { return network_.size(); }
  const CriticalPathClock& clock() const { return clock_; }
  void use_links(std::unique_ptr<Links> links);
  /// Says that no chain of messages runs through all ranks, so that ranks which share cores may take long turns.
  void expect_slack(bool has_slack) { has_slack_ = has_slack; }
  /// The bytes that this rank has sent to others.
  uint64_t sent_bytes() const { return sent_bytes_; }

  /// A packet from a rank to itself has no link cost.
  void send(Rank to, std::string bytes);

  /// Where ranks share cores, the host's scheduler decides whose clock is ahead, and must not also decide who waits for
  /// whom. So a rank that is well ahead of another first sleeps, and no rank takes a packet whose arrival time is ahead
  /// of its clock.
  std::optional<Packet> poll();
  Packet wait();
  /// Waits until there is a packet, or for `timeout` by the wall clock. Tells whether there is one.
  bool wait_for_packet(Seconds timeout);

 private:
  bool collect();
  void let_others_catch_up();
  Packet take_earliest();

  Network& network_;
  LinkCost link_;
  std::unique_ptr<Links> links_;
  uint64_t sent_bytes_ = 0;
  bool has_slack_ = false;
  CriticalPathClock clock_;
  std::vector<Seconds> latest_arrivals_;  ///< At each rank. A packet may not overtake an earlier one.
  std::multimap<Seconds, Packet> by_arrival_;
};

}  // namespace tdsim::cluster
