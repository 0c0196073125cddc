// Which ranks serve the others.
#pragma once

#include <optional>
#include <vector>

#include "tdsim/cluster/hosts.hpp"
#include "tdsim/job/params.hpp"
#include "tdsim/logical/warmer.hpp"

namespace tdsim::approach {

/// Whether the ranks of each host share one guest. Otherwise each executes the whole program for itself, which among a
/// few ranks costs less.
bool shares_guest(const job::EngineOptions& options, const cluster::Hosts& hosts);

/// Lets several ranks train the predictors, for a run that can do with nearly the right ones. The run is cut into
/// *chunks*, and for each the predictors start cold, a run-up earlier.
struct PredictorChunks {
  InstructionCount origin;  ///< Where the first begins. It also has all that comes before.
  uint64_t length = 0;
  uint64_t run_up = 0;  ///< Above 0, and below the length.
  uint64_t count = 0;

  uint64_t number_of(InstructionCount position) const { return (std::max(position, origin) - origin) / length; }
  InstructionCount end_of(InstructionCount position) const { return origin + (number_of(position) + 1) * length; }
  bool is_in_run_up(InstructionCount position) const { return position >= end_of(position) - run_up; }

  void serialize(auto& archive, unsigned /*version*/) { archive& origin& length& run_up& count; }
};

/// Some of the tables, and the rank that warms them.
struct WarmingDuty {
  cluster::Rank rank = 0;
  tables::TableGroups groups;
  logical::Predictors predictors = logical::Predictors::all;
  /// If several duties have the same tables, they take the chunks by turns.
  uint64_t lane = 0;
  uint64_t lanes = 1;

  bool has(const tables::Tables& tables, const tables::Table& table) const;
};

/// Every rank works them out alike.
class Roles {
 public:
  Roles(const job::Params& params, const cluster::Hosts& hosts, const std::optional<PredictorChunks>& chunks = {});

  /// The rank that executes the guest for this rank's host.
  cluster::Rank server_of(cluster::Rank rank) const { return servers_[static_cast<size_t>(hosts_.of_rank(rank))]; }
  int ranks_served_by(cluster::Rank server) const;
  const std::vector<WarmingDuty>& warming() const { return warming_; }
  const std::optional<PredictorChunks>& chunks() const { return chunks_; }
  bool serves_others(cluster::Rank rank) const;
  /// Whether previews filter the accesses (logical/composition.hpp). Otherwise they send them all.
  bool filters() const { return filters_; }
  /// Whether the rank has time for intervals.
  bool simulates(cluster::Rank rank) const;

 private:
  void add_whole_duties(const tables::Tables& tables, int wanted_ranks);
  void add_chunked_duties(const tables::Tables& tables);

  cluster::Hosts hosts_;
  std::optional<PredictorChunks> chunks_;
  std::vector<cluster::Rank> servers_;
  std::vector<WarmingDuty> warming_;
  bool filters_ = false;
  std::vector<cluster::Rank> dedicated_;
};

}  // namespace tdsim::approach
