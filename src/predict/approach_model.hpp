// Models what approach/planner.hpp describes: when each launch is ready, and what the ranks spend on it.
#pragma once

#include <functional>
#include <map>

#include "tdsim/approach/planner.hpp"
#include "tdsim/cluster/links.hpp"
#include "tdsim/cluster/usage.hpp"
#include "tdsim/predict/cost_profile.hpp"

namespace tdsim::predict {

class ApproachModel {
 public:
  using Seconds = cluster::Seconds;
  /// Takes time out of a rank's own work.
  using Charge = std::function<void(cluster::Rank, Seconds, cluster::Activity)>;

  ApproachModel(const CostProfile& profile, const approach::Roles& roles, cluster::Links& links, Charge charge)
      : profile_(profile), roles_(roles), links_(links), charge_(std::move(charge)) {}

  // The planner's messages, and the time at which they arrive.

  void take(cluster::Rank server, const approach::GuestWanted& wanted, Seconds now);
  void take(cluster::Rank owner, const approach::Piece& piece);

  // When the guest and the tables of the latest launch are with its owner.
  Seconds guest_ready() const { return guest_ready_; }
  Seconds tables_ready() const { return tables_ready_; }

 private:
  struct Server {
    Seconds time{0};
    InstructionCount position;
  };

  double share_of(const approach::WarmingDuty& duty) const;

  const CostProfile& profile_;
  const approach::Roles& roles_;
  cluster::Links& links_;
  Charge charge_;
  std::map<cluster::Rank, Server> servers_;
  std::map<cluster::Rank, Seconds> warmed_at_;  ///< When each warming rank has taken all pieces so far.
  Seconds guest_ready_{0};
  Seconds tables_ready_{0};
};

}  // namespace tdsim::predict
