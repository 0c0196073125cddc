// Streams the journal from rank 0 to each other rank, a little ahead of its reading.
//
// Programs and their inputs are most of it. They go as quotes to each rank, until that fails to look one up.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "journal_store.hpp"
#include "post.hpp"

namespace tdsim::timediv {

class JournalServer {
 public:
  JournalServer(Post& post, JournalStore& store);

  const JournalStore& store() const { return store_; }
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

  void stream_to(cluster::Rank rank);
  void send_bytes(cluster::Rank rank, uint64_t offset, uint64_t size);

  Post& post_;
  JournalStore& store_;
  std::vector<Reader> readers_;
};

}  // namespace tdsim::timediv
