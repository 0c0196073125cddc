// The journal's home, on rank 0. It spills to disk, and streams to each other rank a little ahead of its reading.
//
// Programs and their inputs are most of it. They go as quotes to each rank, until that fails to look one up.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "post.hpp"

namespace tdsim::timediv {

class JournalServer {
 public:
  JournalServer(Post& post, std::filesystem::path scratch_directory);
  JournalServer(const JournalServer&) = delete;
  JournalServer& operator=(const JournalServer&) = delete;
  ~JournalServer();

  void append(std::span<const std::byte> bytes, const std::optional<guest::Origin>& origin);
  void read(uint64_t offset, std::span<std::byte> bytes) const;

  /// Sends every rank what it has room for.
  void stream();
  void credit(cluster::Rank rank, uint64_t offset);
  void serve(cluster::Rank rank, const JournalRequest& request);

 private:
  struct Reader {
    uint64_t sent = 0;
    /// What each message that has not been read counts against the rank's window, by where it ends.
    std::map<uint64_t, uint64_t> unread;
    uint64_t in_flight = 0;
    bool sees_files = true;
  };

  uint64_t size() const { return spilled_ + tail_.size(); }
  void stream_to(cluster::Rank rank);
  void send_bytes(cluster::Rank rank, uint64_t offset, uint64_t size);
  void spill();

  Post& post_;
  std::vector<Reader> readers_;
  std::filesystem::path scratch_directory_;
  int file_ = -1;  ///< It has no name, so nothing is left behind.
  uint64_t spilled_ = 0;
  std::vector<std::byte> tail_;
  std::map<uint64_t, Quote> quotes_;  ///< By offset, until every rank has been sent them.
};

}  // namespace tdsim::timediv
