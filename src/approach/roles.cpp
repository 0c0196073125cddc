#include "tdsim/approach/roles.hpp"

#include <algorithm>

#include "tdsim/logical/composition.hpp"

namespace tdsim::approach {
namespace {

constexpr int min_ranks_to_share = 6;

// A rank that serves others for over half of its time would hold up the chain of verification with any interval of its
// own. These are about the numbers of ranks that keep each kind so busy.
constexpr int ranks_for_guest_server = 24;
constexpr int ranks_for_slow_tables = 20;
constexpr int ranks_for_fast_tables = 48;

}  // namespace

bool shares_guest(const job::EngineOptions& options, const cluster::Hosts& hosts) {
  return hosts.share_memory && options.shares_guest.value_or(hosts.ranks() >= min_ranks_to_share);
}

bool WarmingDuty::has(const tables::Tables& tables, const tables::Table& table) const {
  if (!groups.has(table)) return false;
  return table.group == tables::Table::Group::memory || predictors == logical::Predictors::all ||
         (predictors == logical::Predictors::direction_plugin) == (&table == tables.direction_plugin.get());
}

/// Rank 0 is busy with the functional pass at first, so it has no role unless it is alone on its host. The warming
/// ranks are the last ones.
Roles::Roles(const job::Params& params, const cluster::Hosts& hosts) : hosts_(hosts) {
  const int ranks = hosts.ranks();
  for (int host = 0; host < hosts.count(); ++host) {
    const std::vector<cluster::Rank> own = hosts.ranks_on(host);
    servers_.push_back(own.front() == 0 && own.size() > 1 ? own[1] : own.front());
    if (own.size() > 1 && ranks >= ranks_for_guest_server && std::ssize(own) >= ranks_for_guest_server / 3)
      dedicated_.push_back(servers_.back());
  }

  const tables::Tables tables(params.machine);
  filters_ = logical::can_filter(tables);
  const int count = std::min({params.options.warming_ranks.value_or(3), ranks - 1, tables.direction_plugin ? 3 : 2});
  const auto add = [&](tables::TableGroups groups, logical::Predictors predictors, bool is_slow) {
    const cluster::Rank rank = ranks - 1 - static_cast<int>(warming_.size());
    warming_.push_back({rank, groups, predictors});
    if (ranks >= (is_slow ? ranks_for_slow_tables : ranks_for_fast_tables)) dedicated_.push_back(rank);
  };
  using enum logical::Predictors;
  if (count <= 1) {
    add(tables::TableGroups::both(), all, true);
    return;
  }
  add({.memory = true}, all, !filters_);
  add({.branches = true}, count == 3 ? direction_plugin : all, tables.has_branch_plugins());
  if (count == 3) add({.branches = true}, others, false);
}

int Roles::ranks_served_by(cluster::Rank server) const {
  return static_cast<int>(hosts_.ranks_on(hosts_.of_rank(server)).size());
}

bool Roles::simulates(cluster::Rank rank) const { return std::ranges::count(dedicated_, rank) == 0; }

}  // namespace tdsim::approach
