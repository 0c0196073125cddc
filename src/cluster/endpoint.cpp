#include "tdsim/cluster/endpoint.hpp"

#include <algorithm>
#include <cstring>
#include <thread>
#include <utility>

namespace tdsim::cluster {

Endpoint::Endpoint(Network& network, LinkCost link, CriticalPathClock::Source processor_time)
    : network_(network),
      link_(link),
      clock_(std::move(processor_time)),
      link_free_(static_cast<size_t>(network.size())) {}

void Endpoint::send(Rank to, std::string bytes) {
  if (to == rank()) {
    by_arrival_.emplace(clock_.now(), Packet{to, std::move(bytes)});
    return;
  }
  Seconds& link_free = link_free_.at(static_cast<size_t>(to));
  link_free = std::max(link_free, clock_.now()) + link_.time_to_carry(bytes.size());
  const double arrival = (link_free + link_.latency).count();
  bytes.append(reinterpret_cast<const char*>(&arrival), sizeof arrival);
  network_.send(to, std::move(bytes));
}

/// Tells whether there is any packet to take.
bool Endpoint::collect() {
  while (std::optional<Packet> packet = network_.poll()) {
    double arrival = 0;
    std::string& bytes = packet->bytes;
    std::memcpy(&arrival, &bytes[bytes.size() - sizeof arrival], sizeof arrival);
    bytes.resize(bytes.size() - sizeof arrival);
    by_arrival_.emplace(arrival, std::move(*packet));
  }
  return !by_arrival_.empty();
}

Packet Endpoint::take_earliest() {
  auto earliest = by_arrival_.extract(by_arrival_.begin());
  clock_.advance_to(earliest.key());
  return std::move(earliest.mapped());
}

std::optional<Packet> Endpoint::poll() {
  if (!collect() || (network_.shares_cores() && by_arrival_.begin()->first > clock_.now())) return std::nullopt;
  return take_earliest();
}

Packet Endpoint::wait() {
  using std::chrono::microseconds;
  const microseconds longest_nap(network_.shares_cores() ? 500 : 50);
  if (!collect()) {
    clock_.while_stopped([&] {
      for (microseconds nap(10); !collect(); nap = std::min(2 * nap, longest_nap)) std::this_thread::sleep_for(nap);
    });
  }
  return take_earliest();
}

}  // namespace tdsim::cluster
