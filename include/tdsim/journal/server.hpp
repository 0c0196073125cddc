// Sends each reader of the journal the parts that it asks rank 0 for.
//
// Programs and their inputs are most of the journal. A rank is sent references to those files, until it fails to look
// one up.
#pragma once

#include <cstdint>
#include <list>

#include "tdsim/cluster/communicator.hpp"
#include "tdsim/journal/store.hpp"

namespace tdsim::journal {

/// Answers its clients whenever the rank polls.
class Server {
 public:
  Server(cluster::Communicator& communicator, Store& store);

  /// Sends what was asked for before it was there. Call it when the journal has grown.
  void stream();

 private:
  struct Wanted {
    cluster::Rank rank;
    uint64_t client;
    uint64_t begin;
    uint64_t end;
    bool takes_references;
  };

  /// Tells whether all of it has been sent.
  bool send(Wanted& wanted);

  cluster::Communicator& communicator_;
  Store& store_;
  std::list<Wanted> wanted_;
  cluster::Subscriptions subscriptions_{communicator_};
};

}  // namespace tdsim::journal
