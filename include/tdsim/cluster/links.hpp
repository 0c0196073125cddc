// When a message arrives, on the critical-path clock.
#pragma once

#include <cstddef>
#include <vector>

#include "tdsim/cluster/hosts.hpp"
#include "tdsim/support/mapping.hpp"

namespace tdsim::cluster {

/// Between hosts, a message takes its turn at the sender's port and at the receiver's, with those of all other ranks.
/// Within a host it is copied through shared memory, and waits only for the sender's earlier ones.
class Links {
 public:
  /// MPI's own copies are processor time, and so are charged besides.
  static constexpr LinkCost shared_memory{Seconds(1e-6), 10e9};

  /// Ranks that give the same file, of `file_size` bytes, see each other's use of the ports. It may be null.
  explicit Links(Hosts hosts, const SharedFile* file = nullptr);
  static size_t file_size(const Hosts& hosts);

  const Hosts& hosts() const { return hosts_; }
  /// Reserves what the message needs, and returns its time of arrival.
  Seconds send(Rank from, Rank to, size_t bytes, Seconds now);

 private:
  Seconds reserve(size_t port, size_t bytes, Seconds now);

  Hosts hosts_;
  Mapping ports_;
  std::vector<Seconds> copied_at_;  ///< When each rank will have put all that it has sent in shared memory.
};

}  // namespace tdsim::cluster
