// Moves bytes between ranks. All use of MPI is behind this interface.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace tdsim::cluster {

using Rank = int;

struct Packet {
  Rank from = 0;
  std::string bytes;
};

/// Packets from one rank to another arrive in the order sent. Nothing here blocks, except destruction, which waits for
/// the other ranks and discards what was not received.
class Network {
 public:
  Network() = default;
  Network(const Network&) = delete;
  Network& operator=(const Network&) = delete;
  virtual ~Network() = default;

  virtual Rank rank() const = 0;
  virtual int size() const = 0;
  /// Whether some host has more ranks than cores.
  virtual bool shares_cores() const = 0;

  /// The most ranks on any one host. Only rank 0 knows it.
  virtual int ranks_on_a_host() const { return size(); }
  /// The free bytes for each rank, on the host that has the fewest. Only rank 0 knows it, and only under MPI.
  virtual std::optional<uint64_t> memory_per_rank() const { return std::nullopt; }
  /// For each rank, the number of its real host, from 0 up. Only rank 0 knows it.
  virtual std::vector<int> hosts() const { return std::vector<int>(static_cast<size_t>(size())); }
  /// Whether every rank can open a SharedFile of any other on its host. Only rank 0 knows it.
  virtual bool can_share_memory() const { return false; }
  /// Whether all ranks run the same executable. If not, they cannot decode each other's messages, and must send none.
  virtual bool has_one_build() const { return true; }

  /// Publishes this rank's clock, and returns the earliest clock among the ranks that it shares cores with, its own
  /// included.
  virtual double least_posted(double own) { return own; }

  /// A rank may not send to itself.
  virtual void send(Rank to, std::string bytes) = 0;
  virtual std::optional<Packet> poll() = 0;
};

/// Joins the ranks that a launcher started. A process that is alone gets a network of one, and never starts MPI. Call
/// this only once.
std::unique_ptr<Network> join_launched_ranks();

/// Makes connected ranks for the threads of one process.
std::vector<std::unique_ptr<Network>> make_thread_networks(int size);

}  // namespace tdsim::cluster
