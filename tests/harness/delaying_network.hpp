// A network whose links each have a delay of their own, so that a message may come before one that has caused it.
#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <utility>

#include "tdsim/cluster/network.hpp"
#include "tdsim/support/bits.hpp"

namespace tdsim::test {

class DelayingNetwork final : public cluster::Network {
 public:
  using Clock = std::chrono::steady_clock;

  DelayingNetwork(std::unique_ptr<Network> real, Clock::duration max_delay)
      : real_(std::move(real)), max_delay_(max_delay) {}

  cluster::Rank rank() const override { return real_->rank(); }
  int size() const override { return real_->size(); }
  bool shares_cores() const override { return real_->shares_cores(); }
  bool can_share_memory() const override { return real_->can_share_memory(); }
  void send(cluster::Rank to, std::string bytes) override { real_->send(to, std::move(bytes)); }

  std::optional<cluster::Packet> poll() override {
    while (std::optional<cluster::Packet> packet = real_->poll()) {
      const auto eighths =
          static_cast<int>(mix(static_cast<uint64_t>(packet->from), static_cast<uint64_t>(rank())) % 9);
      held_.emplace(Clock::now() + max_delay_ * eighths / 8, std::move(*packet));
    }
    if (held_.empty() || held_.begin()->first > Clock::now()) return std::nullopt;
    return std::move(held_.extract(held_.begin()).mapped());
  }

 private:
  std::unique_ptr<Network> real_;
  Clock::duration max_delay_;
  std::multimap<Clock::time_point, cluster::Packet> held_;
};

}  // namespace tdsim::test
