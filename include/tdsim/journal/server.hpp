// Sends each reader of the journal the parts that it asks rank 0 for.
//
// Programs and their inputs are most of the journal. A rank is sent references to those files, until it fails to look
// one up.
#pragma once

#include <cstdint>
#include <map>
#include <utility>

#include "tdsim/cluster/communicator.hpp"
#include "tdsim/journal/store.hpp"

namespace tdsim::journal {

struct JournalBlock;

/// Answers its clients whenever the rank polls.
class Server {
 public:
  Server(cluster::Communicator& communicator, Store& store);

  /// Sends what was asked for before it was there. Call it when the journal has grown.
  void stream();

 private:
  /// A rank, and the number of its client.
  using Reader = std::pair<cluster::Rank, uint64_t>;
  struct Stream {
    uint64_t next = 0;
    int64_t credit = 0;
    bool takes_references = true;
  };

  void send(Reader reader, Stream& stream);
  JournalBlock block_of_bytes(uint64_t begin, uint64_t size) const;

  cluster::Communicator& communicator_;
  Store& store_;
  std::map<Reader, Stream> streams_;
  cluster::Subscriptions subscriptions_{communicator_};
};

}  // namespace tdsim::journal
