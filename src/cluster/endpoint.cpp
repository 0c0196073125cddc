#include "tdsim/cluster/endpoint.hpp"

#include <algorithm>
#include <cstring>
#include <limits>
#include <thread>
#include <utility>

#include "tdsim/cluster/links.hpp"

namespace tdsim::cluster {
namespace {

/// The clock that a rank publishes while it has no work, so that it holds no other rank back.
constexpr double idle = std::numeric_limits<double>::infinity();

/// A rank whose clock is this far ahead of the slowest sleeps until its lead is small. After each switch it takes a
/// millisecond to warm the host's caches and predictors again, so it should then run for long. But the further ahead it
/// is, the later it takes its messages, and a chain through all ranks adds up those delays.
Seconds max_lead_for(int ranks) { return std::min(Seconds(20e-3), Seconds(320e-3) / ranks); }

}  // namespace

Endpoint::Endpoint(Network& network, LinkCost link, CriticalPathClock::Source processor_time)
    : network_(network),
      link_(link),
      clock_(std::move(processor_time)),
      latest_arrivals_(static_cast<size_t>(network.size())) {}

Endpoint::~Endpoint() { network_.least_posted(idle); }

void Endpoint::use_links(std::unique_ptr<Links> links) { links_ = std::move(links); }

void Endpoint::send(Rank to, std::string bytes) {
  if (to == rank()) {
    by_arrival_.emplace(clock_.now(), Packet{to, std::move(bytes)});
    return;
  }
  if (!links_) use_links(std::make_unique<Links>(Hosts::modelled(size(), {1, link_})));
  sent_bytes_ += bytes.size();
  Seconds& latest = latest_arrivals_.at(static_cast<size_t>(to));
  latest = std::max(latest, links_->send(rank(), to, bytes.size(), clock_.now()));
  const double arrival = latest.count();
  bytes.append(reinterpret_cast<const char*>(&arrival), sizeof arrival);
  network_.send(to, std::move(bytes));
}

/// Moves all received packets into `by_arrival_`, and tells whether that holds any.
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
  const Seconds max_lead = max_lead_for(has_slack_ ? 1 : network_.size());
  const Seconds resume_lead = std::min(Seconds(3e-3), 0.6 * max_lead);
  const Seconds now = clock_.now();
  const auto lead = [&] { return now - Seconds(network_.least_posted(now.count())); };
  if (lead() <= max_lead) return;
  clock_.while_stopped([&] {
    // A packet that is due ends the sleep, since the ranks behind may be waiting for the reply.
    while (lead() > resume_lead && !(collect() && by_arrival_.begin()->first <= now))
      std::this_thread::sleep_for(resume_lead);
  });
}

std::optional<Packet> Endpoint::poll() {
  if (network_.shares_cores()) let_others_catch_up();
  if (!collect() || (network_.shares_cores() && by_arrival_.begin()->first > clock_.now())) return std::nullopt;
  return take_earliest();
}

Packet Endpoint::wait() {
  wait_for_packet(Seconds::max());
  return take_earliest();
}

bool Endpoint::wait_for_packet(Seconds timeout) {
  using std::chrono::microseconds;
  if (collect()) return true;
  const microseconds max_delay(network_.shares_cores() ? 500 : 50);
  const auto began = std::chrono::steady_clock::now();
  network_.least_posted(idle);
  clock_.while_stopped([&] {
    for (microseconds delay(10); !collect() && std::chrono::steady_clock::now() - began < timeout;
         delay = std::min(2 * delay, max_delay))
      std::this_thread::sleep_for(delay);
  });
  return !by_arrival_.empty();
}

}  // namespace tdsim::cluster
