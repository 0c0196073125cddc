// Executes the guest for all ranks of a host.
#pragma once

#include <deque>
#include <memory>

#include "tdsim/approach/guest.hpp"
#include "tdsim/approach/planner.hpp"
#include "tdsim/cluster/communicator.hpp"
#include "tdsim/guest/versions.hpp"
#include "tdsim/logical/emulator.hpp"

namespace tdsim::approach {

class GuestServer {
 public:
  GuestServer(const GuestSource& source, cluster::Communicator& communicator, int served_ranks);

  /// Does a short slice of work, and tells whether it had any.
  bool work();
  /// Other ranks may read the guest's memory for as long as this is kept.
  std::shared_ptr<const void> memory() const { return writer_; }

 private:
  bool is_short_of_memory();

  GuestSource source_;
  cluster::Communicator& communicator_;
  uint64_t budget_;
  std::shared_ptr<guest::VersionWriter> writer_ = std::make_shared<guest::VersionWriter>();
  // These are made at the first request, since loading the program waits for the journal.
  std::optional<Guest> guest_;
  std::optional<logical::Emulator> emulator_;
  std::deque<GuestWanted> wanted_;
  cluster::Subscriptions subscriptions_{communicator_};
};

}  // namespace tdsim::approach
