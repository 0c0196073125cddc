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

// About so many ranks keep one busy that trains a chunk of these predictors.
constexpr int ranks_per_plugin_lane = 12;
constexpr int ranks_per_lane = 32;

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
Roles::Roles(const job::Params& params, const cluster::Hosts& hosts, const std::optional<PredictorChunks>& chunks)
    : hosts_(hosts), chunks_(chunks) {
  const int ranks = hosts.ranks();
  for (int host = 0; host < hosts.count(); ++host) {
    const std::vector<cluster::Rank> own = hosts.ranks_on(host);
    servers_.push_back(own.front() == 0 && own.size() > 1 ? own[1] : own.front());
    if (own.size() > 1 && ranks >= ranks_for_guest_server && std::ssize(own) >= ranks_for_guest_server / 3)
      dedicated_.push_back(servers_.back());
  }

  const tables::Tables tables(params.machine);
  // A run of one chunk is too short for many ranks, so it may as well have just the tables of one logical run.
  filters_ = logical::can_filter(tables) && (!chunks || chunks->count > 1);
  chunks ? add_chunked_duties(tables) : add_whole_duties(tables, params.options.warming_ranks.value_or(3));
}

void Roles::add_whole_duties(const tables::Tables& tables, int wanted_ranks) {
  const int ranks = hosts_.ranks();
  const int count = std::max(std::min({wanted_ranks, ranks - 1, tables.direction_plugin ? 3 : 2}), 1);
  const auto add = [&](tables::TableGroups groups, logical::Predictors predictors, bool is_slow) {
    const cluster::Rank rank = ranks - 1 - static_cast<int>(warming_.size()) % count;
    warming_.push_back({rank, groups, predictors});
    if (ranks >= (is_slow || count == 1 ? ranks_for_slow_tables : ranks_for_fast_tables)) dedicated_.push_back(rank);
  };
  using enum logical::Predictors;
  add({.memory = true}, all, !filters_);
  add({.branches = true}, count == 3 ? direction_plugin : all, tables.has_branch_plugins());
  if (count == 3) add({.branches = true}, others, false);
}

/// Such a run has no chain of verification to hold up, so a rank with a lane still simulates when it has time. There
/// are at least two lanes, since a run-up overlaps the chunk before.
void Roles::add_chunked_duties(const tables::Tables& tables) {
  const int ranks = hosts_.ranks();
  const auto next_rank = [&] { return ranks - 1 - static_cast<int>(warming_.size()) % ranks; };
  warming_.push_back({next_rank(), {.memory = true}});
  if (ranks >= ranks_for_fast_tables) dedicated_.push_back(warming_.back().rank);
  const auto add_lanes = [&](logical::Predictors predictors, int ranks_each) {
    const auto lanes = static_cast<uint64_t>(std::max(2, (ranks + ranks_each - 1) / ranks_each));
    for (uint64_t lane = 0; lane < lanes; ++lane)
      warming_.push_back({next_rank(), {.branches = true}, predictors, lane, lanes});
  };
  using enum logical::Predictors;
  if (tables.direction_plugin) add_lanes(direction_plugin, ranks_per_plugin_lane);
  add_lanes(tables.direction_plugin ? others : all, ranks_per_lane);
}

bool Roles::serves_others(cluster::Rank rank) const {
  return server_of(rank) == rank || std::ranges::count(warming_, rank, &WarmingDuty::rank) != 0;
}

int Roles::ranks_served_by(cluster::Rank server) const {
  return static_cast<int>(hosts_.ranks_on(hosts_.of_rank(server)).size());
}

bool Roles::simulates(cluster::Rank rank) const { return std::ranges::count(dedicated_, rank) == 0; }

}  // namespace tdsim::approach
