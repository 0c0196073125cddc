// What every rank does for its own launches and for those of others. planner.hpp describes the whole.
#pragma once

#include <memory>
#include <optional>

#include "tdsim/approach/guest.hpp"
#include "tdsim/approach/roles.hpp"
#include "tdsim/cluster/communicator.hpp"
#include "tdsim/core/state.hpp"

namespace tdsim::approach {

/// All that detailed simulation needs to begin at a position.
struct Launch {
  InstructionCount position;
  /// It may lie a little before the position. It must not outlive the service.
  std::shared_ptr<const GuestVersion> guest;
  tables::BranchHistory history = 0;
};

class Service {
 public:
  /// `start` is the true state at `params.begin`, if the run goes on from an earlier part. It must outlive this.
  Service(const GuestSource& source, Roles roles, const std::optional<core::StateDelta>& start,
          cluster::Communicator& communicator);
  Service(const Service&) = delete;
  Service& operator=(const Service&) = delete;
  ~Service();

  /// Does a short slice of work, and tells whether it had any. Other ranks wait for this work, so it should go before
  /// the rank's own.
  bool work();

  /// Whether all has come for one of the rank's launches. Unless predictors are warmed in chunks, that is its next.
  bool has_launch() const;
  Launch take_launch(tables::Tables& tables);

  /// The guest's memory, if this rank serves it. Other ranks may still open that when the run is over, so the caller
  /// must keep it until they have stopped.
  std::shared_ptr<const void> served_memory() const;

 private:
  class Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace tdsim::approach
