// Hands pieces of work to whichever rank is free, or each to several. Only the caller knows what they mean.
#pragma once

#include <cstddef>
#include <functional>
#include <string>

#include "tdsim/cluster/network.hpp"
#include "tdsim/timediv/job.hpp"

namespace tdsim::timediv {

/// Carries out an order and returns its findings. It calls `tend` every few milliseconds, which may throw.
using Chore = std::function<std::string(std::string order, const std::function<void()>& tend)>;

struct Chores {
  std::string trade;
  /// On rank 0. The others do the one that they follow with for the trade.
  Chore chore;
  /// Called until it gives none. Orders are numbered from 0.
  std::function<std::optional<std::string>()> next_order;
  /// They may come in any sequence.
  std::function<void(size_t number, std::string findings)> take_findings;
  /// If above 0, each order goes to all of the first so many ranks, and in the sequence in which it was given.
  int ranks_for_each = 0;
};

struct Harvest {
  std::vector<RankUsage> ranks;
  cluster::Seconds projected{0};
};

/// In place of `lead`. Throws Error if any rank fails.
Harvest farm_out(const Chores& chores, cluster::Network& network);

}  // namespace tdsim::timediv
