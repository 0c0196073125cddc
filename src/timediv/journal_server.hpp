// The journal's home, on rank 0. It spills to disk, and streams to each other rank a little ahead of its reading.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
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

  void append(std::span<const std::byte> bytes);
  void read(uint64_t offset, std::span<std::byte> bytes) const;

  /// Sends every rank what it has room for.
  void stream();
  void credit(cluster::Rank rank, uint64_t offset);

 private:
  struct Reader {
    uint64_t sent = 0;
    uint64_t read = 0;
  };

  uint64_t size() const { return spilled_ + tail_.size(); }
  void stream_to(cluster::Rank rank);
  void spill();

  Post& post_;
  std::vector<Reader> readers_;
  std::filesystem::path scratch_directory_;
  int file_ = -1;  ///< It has no name, so nothing is left behind.
  uint64_t spilled_ = 0;
  std::vector<std::byte> tail_;
};

}  // namespace tdsim::timediv
