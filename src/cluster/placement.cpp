#include "placement.hpp"

#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <xxhash.h>

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <map>
#include <string_view>

#include "tdsim/support/host_memory.hpp"
#include "tdsim/support/shared_file.hpp"

namespace tdsim::cluster {

Placement Placement::of_this_process() {
  Placement own;
  gethostname(own.host.data(), own.host.size() - 1);
  sched_getaffinity(0, sizeof own.cores, &own.cores);
  own.memory = available_memory();
  own.sharing_domain = SharedFile::domain();
  own.can_share_memory = SharedFile::is_supported();
  return own;
}

HostLoad HostLoad::of(std::span<const Placement> placements) {
  struct Host {
    int ranks = 0;
    cpu_set_t cores{};
    uint64_t memory = ~uint64_t{0};
  };
  std::map<std::string_view, Host> hosts;
  for (const Placement& placement : placements) {
    Host& host = hosts[placement.host.data()];
    ++host.ranks;
    host.memory = std::min(host.memory, placement.memory);
    CPU_OR(&host.cores, &host.cores, &placement.cores);
  }
  HostLoad host_load;
  for (const auto& [name, host] : hosts) {
    host_load.shares_cores |= host.ranks > CPU_COUNT(&host.cores);
    host_load.max_ranks = std::max(host_load.max_ranks, host.ranks);
    host_load.memory_per_rank = std::min(host_load.memory_per_rank, host.memory / static_cast<uint64_t>(host.ranks));
  }
  std::map<std::pair<std::string_view, uint64_t>, int> numbers;
  for (const Placement& placement : placements) {
    const auto next = static_cast<int>(numbers.size());
    host_load.hosts.push_back(
        numbers.try_emplace({placement.host.data(), placement.sharing_domain}, next).first->second);
    host_load.can_share_memory &= placement.can_share_memory;
  }
  return host_load;
}

uint64_t executable_hash() {
  std::ifstream program("/proc/self/exe", std::ios::binary);
  std::array<char, 1 << 16> piece{};
  uint64_t hash = 0;
  while (const std::streamsize size = program.rdbuf()->sgetn(piece.data(), piece.size()))
    hash = XXH3_64bits_withSeed(piece.data(), static_cast<size_t>(size), hash);
  return hash;
}

void ask_for_long_time_slices() {
  if (sched_getscheduler(0) != SCHED_OTHER) return;
  // The kernel's sched_attr, which older C libraries do not declare.
  struct Attributes {
    uint32_t size = sizeof(Attributes);
    uint32_t policy = SCHED_BATCH;
    uint64_t flags = 0;
    int32_t nice = getpriority(PRIO_PROCESS, 0);
    uint32_t priority = 0;
    uint64_t runtime = 100'000'000;  // In nanoseconds, and the most that Linux grants.
    uint64_t deadline = 0;
    uint64_t period = 0;
  } attributes;
  syscall(SYS_sched_setattr, 0, &attributes, 0);
}

}  // namespace tdsim::cluster
