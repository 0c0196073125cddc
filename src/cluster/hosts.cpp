#include "tdsim/cluster/hosts.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace tdsim::cluster {
namespace {

constexpr int default_ranks_per_host = 32;

std::vector<int> split_hosts(const std::vector<int>& real, int ranks_per_host) {
  std::map<int, int> ranks_so_far;
  std::map<std::pair<int, int>, int> numbers;
  std::vector<int> by_rank;
  for (const int host : real) {
    const auto next = static_cast<int>(numbers.size());
    by_rank.push_back(numbers.try_emplace({host, ranks_so_far[host]++ / ranks_per_host}, next).first->second);
  }
  return by_rank;
}

}  // namespace

Hosts Hosts::of(const Network& network, const Description& description) {
  const int usual = network.shares_cores() ? default_ranks_per_host : network.size();
  return {split_hosts(network.hosts(), description.ranks_per_host.value_or(usual)), description.port,
          network.can_share_memory()};
}

Hosts Hosts::modelled(int ranks, const Description& description) {
  const std::vector<int> one_host(static_cast<size_t>(ranks));
  return {split_hosts(one_host, description.ranks_per_host.value_or(default_ranks_per_host)), description.port, true};
}

int Hosts::count() const { return std::ranges::max(by_rank) + 1; }

std::vector<Rank> Hosts::ranks_on(int host) const {
  std::vector<Rank> own;
  for (Rank rank = 0; rank < ranks(); ++rank) {
    if (of_rank(rank) == host) own.push_back(rank);
  }
  return own;
}

}  // namespace tdsim::cluster
