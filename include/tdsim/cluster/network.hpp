// Moves bytes between ranks. All of MPI is behind this.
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

  /// The most on any host. Only rank 0 knows.
  virtual int ranks_on_a_host() const { return size(); }
  /// The bytes that are free for a rank on the host that has least. Only rank 0 knows, and only if there are several.
  virtual std::optional<uint64_t> memory_per_rank() const { return std::nullopt; }
  /// If not, the ranks cannot understand each other, and must send nothing.
  virtual bool has_one_build() const { return true; }

  /// Posts a number for this rank, and returns the least that any rank has posted with which it shares cores.
  virtual double least_posted(double own) { return own; }

  /// A rank may not send to itself.
  virtual void send(Rank to, std::string bytes) = 0;
  virtual std::optional<Packet> poll() = 0;
};

/// The ranks that a launcher started, or this process alone, which then never starts MPI. Call it once.
std::unique_ptr<Network> join_launched_ranks();

/// Ranks for the threads of one process.
std::vector<std::unique_ptr<Network>> make_thread_networks(int size);

}  // namespace tdsim::cluster
