#include "approach_model.hpp"

#include <algorithm>

namespace tdsim::predict {

using cluster::Activity;

void ApproachModel::take(cluster::Rank server, const approach::GuestWanted& wanted, Seconds now) {
  auto& [time, position] = servers_[server];
  const Seconds executing = profile_.at(wanted.position).functional - profile_.at(position).functional;
  position = wanted.position;
  guest_ready_ = time = std::max(time, now) + executing;
  charge_(server, executing, Activity::functional);
}

/// A warming rank takes a preview as it comes, so it ends with the slower of the two.
void ApproachModel::take(cluster::Rank owner, const approach::Piece& piece) {
  const Seconds logical = profile_.at(piece.end).logical - profile_.at(piece.begin).logical;
  if (piece.number == 0) {
    charge_(owner, logical, Activity::logical);
    for (const approach::WarmingDuty& duty : roles_.warming()) warmed_at_[duty.rank] = guest_ready_ + logical;
    return;
  }
  const double of_own_share = static_cast<double>(piece.end - piece.begin) * links_.hosts().ranks() /
                              std::max(static_cast<double>(profile_.instructions), 1.0);
  const Seconds previewing =
      logical * profile_.logical_shares.preview + profile_.translating * std::min(of_own_share, 1.0);
  charge_(owner, previewing, Activity::logical);

  tables_ready_ = guest_ready_;
  for (const approach::WarmingDuty& duty : roles_.warming()) {
    Seconds& time = warmed_at_[duty.rank];
    time = std::max(time, guest_ready_);
    tables_ready_ =
        std::max(tables_ready_, links_.send(duty.rank, owner, duty.groups.memory ? profile_.state_bytes : 0, time));
    // Finding what has changed in the tables is much like a link of the chain of verification.
    const Seconds warming = logical * share_of(duty) + (duty.groups.memory ? profile_.link : Seconds(0));
    time = std::max(time + warming, guest_ready_ + previewing);
    charge_(duty.rank, warming, Activity::logical);
  }
}

double ApproachModel::share_of(const approach::WarmingDuty& duty) const {
  const CostProfile::LogicalShares& shares = profile_.logical_shares;
  const double predictors = (duty.predictors != logical::Predictors::others ? shares.direction_plugin : 0) +
                            (duty.predictors != logical::Predictors::direction_plugin ? shares.other_predictors : 0);
  return duty.groups.memory ? shares.memory : predictors;
}

}  // namespace tdsim::predict
