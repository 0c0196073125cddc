// The cluster that a run is on, or is projected onto: which ranks share a host, and what joins the hosts.
#pragma once

#include <optional>
#include <vector>

#include "tdsim/cluster/clock.hpp"
#include "tdsim/cluster/network.hpp"

namespace tdsim::cluster {

/// What a user may say of a cluster.
struct Description {
  /// By default the real number, or 32 where that is not known or is more than the host has cores for.
  std::optional<int> ranks_per_host;
  /// Each host has one port, which sends and receives at this rate at once. The switch is never the limit.
  LinkCost port;
};

struct Hosts {
  /// Splits the real hosts into those of the description. Only rank 0 can.
  static Hosts of(const Network& network, const Description& description);
  /// For ranks that do not exist.
  static Hosts modelled(int ranks, const Description& description);

  int ranks() const { return static_cast<int>(by_rank.size()); }
  int count() const;
  int of_rank(Rank rank) const { return by_rank.at(static_cast<size_t>(rank)); }
  /// In rising order.
  std::vector<Rank> ranks_on(int host) const;

  std::vector<int> by_rank;
  LinkCost port;
  bool share_memory = false;

  void serialize(auto& archive, unsigned /*version*/) {
    double latency = port.latency.count();
    archive& by_rank& latency& port.bytes_per_second& share_memory;
    port.latency = Seconds(latency);
  }
};

}  // namespace tdsim::cluster
