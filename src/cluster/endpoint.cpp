#include "tdsim/cluster/endpoint.hpp"

#include <algorithm>
#include <cstring>
#include <limits>
#include <thread>
#include <utility>

namespace tdsim::cluster {
namespace {

/// What a rank posts while it has no work, so that it holds nobody back.
constexpr double idle = std::numeric_limits<double>::infinity();

/// A rank that is so far ahead of the last stands aside until it is nearly the last itself. After each switch it takes
/// a millisecond to warm the host's caches and predictors again, so it should then run for long. But the further ahead
/// it is, the later it takes its messages, and a chain through all ranks adds up those delays.
Seconds longest_lead_for(int ranks) { return std::min(Seconds(20e-3), Seconds(320e-3) / ranks); }

}  // namespace

Endpoint::Endpoint(Network& network, LinkCost link, CriticalPathClock::Source processor_time)
    : network_(network),
      link_(link),
      clock_(std::move(processor_time)),
      link_free_(static_cast<size_t>(network.size())) {}

Endpoint::~Endpoint() { network_.least_posted(idle); }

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

void Endpoint::let_others_catch_up() {
  const Seconds longest_lead = longest_lead_for(network_.size());
  const Seconds short_lead = std::min(Seconds(3e-3), 0.6 * longest_lead);
  const Seconds now = clock_.now();
  const auto lead = [&] { return now - Seconds(network_.least_posted(now.count())); };
  if (lead() <= longest_lead) return;
  clock_.while_stopped([&] {
    // Those behind may be waiting for its answer to a packet.
    while (lead() > short_lead && !(collect() && by_arrival_.begin()->first <= now))
      std::this_thread::sleep_for(short_lead);
  });
}

std::optional<Packet> Endpoint::poll() {
  if (network_.shares_cores()) let_others_catch_up();
  if (!collect() || (network_.shares_cores() && by_arrival_.begin()->first > clock_.now())) return std::nullopt;
  return take_earliest();
}

Packet Endpoint::wait() {
  using std::chrono::microseconds;
  const microseconds longest_nap(network_.shares_cores() ? 500 : 50);
  if (!collect()) {
    network_.least_posted(idle);
    clock_.while_stopped([&] {
      for (microseconds nap(10); !collect(); nap = std::min(2 * nap, longest_nap)) std::this_thread::sleep_for(nap);
    });
  }
  return take_earliest();
}

}  // namespace tdsim::cluster
