// Which ranks serve the others.
#pragma once

#include <vector>

#include "tdsim/cluster/hosts.hpp"
#include "tdsim/job/params.hpp"
#include "tdsim/logical/warmer.hpp"

namespace tdsim::approach {

/// Whether the ranks of each host share one guest. Otherwise each executes the whole program for itself, which among a
/// few ranks costs less.
bool shares_guest(const job::EngineOptions& options, const cluster::Hosts& hosts);

/// The tables that one rank warms, through the whole run.
struct WarmingDuty {
  cluster::Rank rank = 0;
  tables::TableGroups groups;
  logical::Predictors predictors = logical::Predictors::all;

  bool has(const tables::Tables& tables, const tables::Table& table) const;
};

/// Every rank works them out alike.
class Roles {
 public:
  Roles(const job::Params& params, const cluster::Hosts& hosts);

  /// The rank that executes the guest for this rank's host.
  cluster::Rank server_of(cluster::Rank rank) const { return servers_[static_cast<size_t>(hosts_.of_rank(rank))]; }
  int ranks_served_by(cluster::Rank server) const;
  const std::vector<WarmingDuty>& warming() const { return warming_; }
  /// Whether previews filter the accesses (logical/composition.hpp). Otherwise they send them all.
  bool filters() const { return filters_; }
  /// Whether the rank has time for intervals.
  bool simulates(cluster::Rank rank) const;

 private:
  cluster::Hosts hosts_;
  std::vector<cluster::Rank> servers_;
  std::vector<WarmingDuty> warming_;
  bool filters_ = false;
  std::vector<cluster::Rank> dedicated_;
};

}  // namespace tdsim::approach
