// Ranks that share cores are milliseconds apart on their clocks, so a port's reservations do not come in order of time.
// A single time at which it is next free would make each rank queue behind messages from its own future. So a port's
// time is divided into slots, each of which is filled separately.
#include "tdsim/cluster/links.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <utility>

namespace tdsim::cluster {
namespace {

/// A slot lasts for as long as a port takes to carry this much.
constexpr uint64_t slot_bytes = 64 << 10;
/// A port remembers its latest slots in a ring. Each word is the time up to which its slot is taken, in bytes.
constexpr size_t slots_per_port = 1 << 15;

}  // namespace

size_t Links::file_size(const Hosts& hosts) {
  return 2 * static_cast<size_t>(hosts.count()) * slots_per_port * sizeof(uint64_t);
}

Links::Links(Hosts hosts, const SharedFile* file)
    : hosts_(std::move(hosts)),
      ports_(hosts_.count() > 1 ? file_size(hosts_) : 1, PROT_READ | PROT_WRITE),
      copied_at_(hosts_.by_rank.size()) {
  if (file != nullptr) ports_.share(0, ports_.size(), PROT_READ | PROT_WRITE, *file);
}

Seconds Links::send(Rank from, Rank to, size_t bytes, Seconds now) {
  const auto source = static_cast<size_t>(hosts_.of_rank(from));
  const auto destination = static_cast<size_t>(hosts_.of_rank(to));
  if (source != destination)
    return std::max(reserve(2 * source, bytes, now), reserve(2 * destination + 1, bytes, now)) + hosts_.port.latency;
  Seconds& copied_at = copied_at_[static_cast<size_t>(from)];
  copied_at = std::max(copied_at, now) + shared_memory.time_to_carry(bytes);
  return copied_at + shared_memory.latency;
}

/// Returns when the port has carried the last byte.
Seconds Links::reserve(size_t port, size_t bytes, Seconds now) {
  uint64_t* const ring = reinterpret_cast<uint64_t*>(ports_.data()) + port * slots_per_port;
  auto time = static_cast<uint64_t>(std::llround(now.count() * hosts_.port.bytes_per_second));
  while (bytes != 0) {
    const uint64_t slot = time / slot_bytes;
    const uint64_t slot_end = (slot + 1) * slot_bytes;
    const std::atomic_ref word(ring[slot % slots_per_port]);
    uint64_t taken_until = word.load();
    // If the ring has come round, the slot is forgotten, and counts as free.
    const uint64_t begin = taken_until > slot_end ? time : std::max(time, taken_until);
    const uint64_t end = std::min(slot_end, begin + bytes);
    if (!word.compare_exchange_strong(taken_until, std::max(taken_until, end))) continue;
    bytes -= end - begin;
    time = end;
  }
  return hosts_.port.time_to_carry(time);
}

}  // namespace tdsim::cluster
