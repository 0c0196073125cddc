// What a simulation counts. Every counter is a sum, so the pieces of a run add up to the whole.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "tdsim/machine/machine.hpp"

namespace tdsim::machine {

/// The least detailed gear that keeps a counter.
enum class Detail : uint8_t { functional, logical, detailed };

/// What a machine must have for a counter to apply.
enum class Part : uint8_t {
  core,
  store_sets,
  l1d_prefetcher,
  l2,
  l2_prefetcher,
  l3,
  l2tlb,
  banks,
  several_cores,
  none
};

inline bool has(const Machine& machine, Part part) {
  switch (part) {
    case Part::core: return true;
    case Part::store_sets: return machine.store_sets.entries != 0;
    case Part::l1d_prefetcher: return machine.l1d.prefetcher.exists();
    case Part::l2: return machine.l2.exists();
    case Part::l2_prefetcher: return machine.l2.prefetcher.exists();
    case Part::l3: return machine.l3.exists();
    case Part::l2tlb: return machine.l2tlb.entries != 0;
    case Part::banks: return machine.memory.banks != 0;
    case Part::several_cores: return machine.core.count > 1;
    case Part::none: return false;
  }
  return false;
}

struct CounterInfo {
  std::string_view name;
  Detail detail;
  std::string_view description;
  Part part = Part::core;
};

/// Names without a dot are results in their own right. From `front_end` to `idle` they are the CPI stack, and count
/// commit slots that were lost: a slot is the room for one instruction to commit in one cycle.
inline constexpr auto counter_list = std::to_array<CounterInfo>({
    {"instructions", Detail::functional, "Instructions committed"},
    {"cycles", Detail::detailed, "Cycles simulated"},
    {"digest", Detail::detailed, "Sum of a hash of each commit's instruction number and distance from the last"},
    {"front_end", Detail::detailed, "Waiting for fetch"},
    {"branches", Detail::detailed, "Refilling after a wrong prediction"},
    {"dependences", Detail::detailed, "Waiting for operands and units, or replaying"},
    {"l1d", Detail::detailed, "Waiting for the data cache"},
    {"l2", Detail::detailed, "Waiting for data from the second level", Part::l2},
    {"l3", Detail::detailed, "Waiting for data from the third level", Part::l3},
    {"memory", Detail::detailed, "Waiting for data from memory"},
    {"dtlb", Detail::detailed, "Waiting for the translation of a data address"},
    {"coherence", Detail::detailed, "Waiting for other cores' caches and stores", Part::several_cores},
    {"idle", Detail::detailed, "Without a thread", Part::several_cores},
    {"core.loads", Detail::detailed, "Loads and atomics committed"},
    {"core.stores", Detail::detailed, "Stores committed"},
    {"core.forwarded_loads", Detail::detailed, "Loads that took their data from the store queue, on either path"},
    {"core.wrong_path_instructions", Detail::detailed, "Instructions dispatched and then discarded"},
    {"core.replays", Detail::detailed, "Loads that passed a store to the same bytes", Part::store_sets},
    {"predictor.branches", Detail::logical, "Branches, jumps, calls and returns committed"},
    {"predictor.mispredictions", Detail::logical, "Wrong directions, and wrong targets of indirect jumps and returns"},
    {"predictor.misfetches", Detail::detailed, "Direct branches and jumps whose target the BTB lacked, on either path"},
    {"l1i.accesses", Detail::logical, "Instruction cache accesses"},
    {"l1i.misses", Detail::logical, "Instruction cache misses"},
    {"l1d.accesses", Detail::logical, "Data cache accesses"},
    {"l1d.misses", Detail::logical, "Data cache misses"},
    {"l1d.writebacks", Detail::logical, "Dirty lines that the data cache evicted"},
    {"l1d.prefetches", Detail::logical, "Lines prefetched into the data cache", Part::l1d_prefetcher},
    {"l1d.useful_prefetches", Detail::logical, "Those of them that were used", Part::l1d_prefetcher},
    {"l2.accesses", Detail::logical, "Second-level cache accesses", Part::l2},
    {"l2.misses", Detail::logical, "Second-level cache misses", Part::l2},
    {"l2.writebacks", Detail::logical, "Dirty lines that the second-level cache evicted", Part::l2},
    {"l2.prefetches", Detail::logical, "Lines prefetched into the second-level cache", Part::l2_prefetcher},
    {"l2.useful_prefetches", Detail::logical, "Those of them that were used", Part::l2_prefetcher},
    {"l3.accesses", Detail::logical, "Third-level cache accesses", Part::l3},
    {"l3.misses", Detail::logical, "Third-level cache misses", Part::l3},
    {"l3.writebacks", Detail::logical, "Dirty lines that the third-level cache evicted", Part::l3},
    {"itlb.accesses", Detail::logical, "Instruction TLB accesses"},
    {"itlb.misses", Detail::logical, "Instruction TLB misses"},
    {"dtlb.accesses", Detail::logical, "Data TLB accesses"},
    {"dtlb.misses", Detail::logical, "Data TLB misses"},
    {"l2tlb.accesses", Detail::logical, "Second-level TLB accesses", Part::l2tlb},
    {"l2tlb.misses", Detail::logical, "Second-level TLB misses", Part::l2tlb},
    {"memory.reads", Detail::logical, "Lines read from memory", Part::banks},
    {"memory.row_misses", Detail::logical, "Reads that had to open another row", Part::banks},
    {"coherence.transfers", Detail::detailed, "Lines taken from the core that owned them", Part::several_cores},
    {"coherence.invalidations", Detail::detailed, "Copies that stores took from other cores", Part::several_cores},
    {"region.cycles", Detail::detailed, "Cycles in the visits to a region of code", Part::none},
});

/// A counter by its name, as in `counters["l1d.misses"]`. A misspelling does not compile.
class Counter {
 public:
  consteval Counter(const char* name) {  // NOLINT(google-explicit-constructor)
    while (counter_list.at(index_).name != name) ++index_;
  }
  constexpr size_t index() const { return index_; }

 private:
  size_t index_ = 0;
};

/// Where a cache or a TLB counts. It lacks those for what it cannot do.
struct CacheCounters {
  Counter accesses;
  Counter misses;
  std::optional<Counter> writebacks;
  std::optional<Counter> prefetches;
  std::optional<Counter> useful_prefetches;
};

struct Counters {
  std::array<uint64_t, counter_list.size()> values{};

  uint64_t& operator[](Counter counter) { return values[counter.index()]; }
  uint64_t operator[](Counter counter) const { return values[counter.index()]; }

  Counters& operator+=(const Counters& other) {
    for (size_t index = 0; index < values.size(); ++index) values[index] += other.values[index];
    return *this;
  }
  Counters& operator-=(const Counters& other) {
    for (size_t index = 0; index < values.size(); ++index) values[index] -= other.values[index];
    return *this;
  }
  friend Counters operator-(Counters later, const Counters& earlier) { return later -= earlier; }
  bool operator==(const Counters&) const = default;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& values;
  }
};

}  // namespace tdsim::machine
