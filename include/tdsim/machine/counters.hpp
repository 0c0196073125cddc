// What a simulation counts. Every counter is a sum, so the pieces of a run add up to the whole.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tdsim/machine/machine.hpp"
#include "tdsim/support/layout_version.hpp"

namespace tdsim::machine {

/// The simulation modes, from the least detailed. Logical simulation is what others call functional warming.
enum class Mode : uint8_t { functional, logical, detailed };

/// What a machine must have for a counter to apply.
enum class Part : uint8_t {
  core,
  store_sets,
  l1d_prefetcher,  ///< Any kind of prefetch that fills this cache, and likewise for the other three.
  l2,
  l2_prefetcher,
  l3,
  l2tlb,
  banks,
  several_cores,
  none,
  l1i_prefetcher,
  l3_prefetcher,
  inclusive_cache,
  paging,
  dram,
  splits,
  partial_overlaps,
  btb_penalty,
  loop_buffer,
  fusion,
  move_elimination,
  late_alus,
  extended,  ///< `core.extended_counters`. The next three also need the part that they name.
  extended_l2,
  extended_l3,
  extended_target_queue,
  vector_unit,
};

bool has(const Machine& machine, Part part);

struct CounterInfo {
  std::string_view name;
  Mode mode;  ///< The least detailed mode that keeps the counter.
  std::string_view description;
  Part part = Part::core;
};

/// Names without a dot are results in their own right. From `front_end` to `idle` they are the CPI stack, and count
/// commit slots that were lost: a slot is the room for one instruction to commit in one cycle.
inline constexpr auto built_in_counters = std::to_array<CounterInfo>({
    {"instructions", Mode::functional, "Instructions committed"},
    {"cycles", Mode::detailed, "Cycles simulated"},
    {"digest", Mode::detailed, "Sum of a hash of each commit's instruction number and distance from the last"},
    {"front_end", Mode::detailed, "Waiting for fetch"},
    {"branches", Mode::detailed, "Refilling after a wrong prediction"},
    {"dependences", Mode::detailed, "Waiting for operands and units, or replaying"},
    {"l1d", Mode::detailed, "Waiting for the data cache"},
    {"l2", Mode::detailed, "Waiting for data from the second level", Part::l2},
    {"l3", Mode::detailed, "Waiting for data from the third level", Part::l3},
    {"memory", Mode::detailed, "Waiting for data from memory"},
    {"dtlb", Mode::detailed, "Waiting for the translation of a data address"},
    {"coherence", Mode::detailed, "Waiting for other cores' caches and stores", Part::several_cores},
    {"idle", Mode::detailed, "Without a thread", Part::several_cores},
    {"core.loads", Mode::detailed, "Scalar loads and atomics committed"},
    {"core.stores", Mode::detailed, "Scalar stores committed"},
    {"core.forwarded_loads", Mode::detailed, "Loads that took their data from the store queue, on either path"},
    {"core.wrong_path_instructions", Mode::detailed, "Instructions dispatched and then squashed"},
    {"core.replays", Mode::detailed, "Loads that passed a store to the same bytes", Part::store_sets},
    {"core.split_accesses", Mode::logical, "Loads and stores that crossed a line, on either path", Part::splits},
    {"core.failed_forwards", Mode::detailed, "Times that a load waited for a store that feeds it only in part",
     Part::partial_overlaps},
    {"core.loop_buffer_iterations", Mode::detailed, "Taken branches that the loop buffer followed, on either path",
     Part::loop_buffer},
    {"core.fused_pairs", Mode::detailed, "Pairs of instructions committed as one operation", Part::fusion},
    {"core.eliminated_moves", Mode::detailed, "Moves committed that took no unit", Part::move_elimination},
    {"core.late_operations", Mode::detailed, "Operations issued to a late ALU, on either path", Part::late_alus},
    {"vector.instructions", Mode::detailed, "Vector instructions committed, other than vsetvl and its like",
     Part::vector_unit},
    {"vector.loads", Mode::detailed, "Loads among those", Part::vector_unit},
    {"vector.stores", Mode::detailed, "Stores among those", Part::vector_unit},
    {"vector.micro_ops", Mode::detailed, "Micro-operations that they were split into", Part::vector_unit},
    {"vector.elements", Mode::detailed, "Elements that they acted on: below vl, and not masked off", Part::vector_unit},
    {"vector.lanes", Mode::detailed, "Elements that their register groups had room for", Part::vector_unit},
    {"vector.arithmetic_cycles", Mode::detailed, "Cycles for which an arithmetic pipe was held, on either path",
     Part::vector_unit},
    {"vector.load_cycles", Mode::detailed, "The same for the load pipes", Part::vector_unit},
    {"vector.store_cycles", Mode::detailed, "The same for the store pipes", Part::vector_unit},
    {"topdown.retiring", Mode::detailed, "Dispatch slots that took an operation that commits", Part::extended},
    {"topdown.bad_speculation", Mode::detailed,
     "Dispatch slots lost to work that was squashed, and to recovering from it", Part::extended},
    {"topdown.frontend_bound", Mode::detailed, "Dispatch slots for which the front end had nothing", Part::extended},
    {"topdown.backend_bound", Mode::detailed, "Dispatch slots for which the back end had no room", Part::extended},
    {"topdown.light_operations", Mode::detailed, "Of retiring: ordinary operations", Part::extended},
    {"topdown.heavy_operations", Mode::detailed, "Of retiring: atomics and system calls, which drain the ROB",
     Part::extended},
    {"topdown.branch_mispredicts", Mode::detailed, "Of bad speculation: the wrong path", Part::extended},
    {"topdown.machine_clears", Mode::detailed, "Of bad speculation: replays", Part::extended},
    {"topdown.fetch_latency", Mode::detailed, "Of frontend bound: in cycles in which nothing was dispatched",
     Part::extended},
    {"topdown.fetch_bandwidth", Mode::detailed, "Of frontend bound: in the other cycles", Part::extended},
    {"topdown.memory_bound", Mode::detailed,
     "Of backend bound: the oldest instruction waited for its data, or stores for their lines", Part::extended},
    {"topdown.core_bound", Mode::detailed, "Of backend bound: the rest", Part::extended},
    {"stalls.rob", Mode::detailed, "Dispatch slots lost to a full ROB", Part::extended},
    {"stalls.issue_queue", Mode::detailed, "Dispatch slots lost to a full issue queue", Part::extended},
    {"stalls.load_queue", Mode::detailed, "Dispatch slots lost to a full load queue or LSQ", Part::extended},
    {"stalls.store_queue", Mode::detailed, "Dispatch slots lost to a full store queue", Part::extended},
    {"stalls.integer_registers", Mode::detailed, "Dispatch slots lost for want of an integer register", Part::extended},
    {"stalls.float_registers", Mode::detailed, "Dispatch slots lost for want of a floating-point register",
     Part::extended},
    {"stalls.serializing", Mode::detailed, "Dispatch slots lost waiting for an empty ROB, or for another core's store",
     Part::extended},
    {"occupancy.target_queue", Mode::detailed, "Groups in the fetch target queue, summed over the cycles",
     Part::extended_target_queue},
    {"occupancy.fetch_queue", Mode::detailed, "Instructions in the fetch queue, summed over the cycles",
     Part::extended},
    {"occupancy.rob", Mode::detailed, "Instructions in the ROB, summed over the cycles", Part::extended},
    {"occupancy.issue_queue", Mode::detailed, "Operations waiting to issue, summed over the cycles", Part::extended},
    {"occupancy.load_queue", Mode::detailed, "Entries of the load queue in use, summed over the cycles",
     Part::extended},
    {"occupancy.store_queue", Mode::detailed, "Entries of the store queue in use, summed over the cycles",
     Part::extended},
    {"predictor.branches", Mode::logical, "Branches, jumps, calls and returns committed"},
    {"predictor.mispredictions", Mode::logical, "Wrong directions, and wrong targets of indirect jumps and returns"},
    {"predictor.misfetches", Mode::detailed, "Direct branches and jumps whose target the BTB lacked, on either path"},
    {"predictor.wrong_directions", Mode::detailed, "Mispredictions of conditional branches", Part::extended},
    {"predictor.wrong_returns", Mode::detailed, "Mispredictions of returns", Part::extended},
    {"predictor.wrong_targets", Mode::detailed, "Mispredictions of other indirect jumps and calls", Part::extended},
    {"predictor.btb_penalties", Mode::detailed, "Taken branches that paid the BTB's penalty, on either path",
     Part::btb_penalty},
    {"l1i.accesses", Mode::logical, "Instruction cache accesses"},
    {"l1i.misses", Mode::logical, "Instruction cache misses"},
    {"l1i.prefetches", Mode::logical, "Lines prefetched into the instruction cache", Part::l1i_prefetcher},
    {"l1i.useful_prefetches", Mode::logical, "Those of them that were used", Part::l1i_prefetcher},
    {"l1i.late_prefetches", Mode::detailed, "Prefetched lines that were wanted before they had arrived",
     Part::l1i_prefetcher},
    {"l1i.useless_prefetches", Mode::logical, "Prefetched lines that were evicted unused", Part::l1i_prefetcher},
    {"l1i.dropped_prefetches", Mode::detailed, "Prefetches given up for want of an MSHR or a translation",
     Part::l1i_prefetcher},
    {"l1i.fills", Mode::detailed, "Lines that it asked of the next level", Part::extended},
    {"l1i.fill_cycles", Mode::detailed, "Cycles from miss to fill, summed over those", Part::extended},
    {"l1i.filling_cycles", Mode::detailed, "Cycles in which any of those was on its way", Part::extended},
    {"l1d.accesses", Mode::logical, "Data cache accesses"},
    {"l1d.misses", Mode::logical, "Data cache misses"},
    {"l1d.writebacks", Mode::logical, "Dirty lines that the data cache evicted"},
    {"l1d.prefetches", Mode::logical, "Lines prefetched into the data cache", Part::l1d_prefetcher},
    {"l1d.useful_prefetches", Mode::logical, "Those of them that were used", Part::l1d_prefetcher},
    {"l1d.late_prefetches", Mode::detailed, "Prefetched lines that were wanted before they had arrived",
     Part::l1d_prefetcher},
    {"l1d.useless_prefetches", Mode::logical, "Prefetched lines that were evicted unused", Part::l1d_prefetcher},
    {"l1d.dropped_prefetches", Mode::detailed, "Prefetches given up for want of an MSHR or a translation",
     Part::l1d_prefetcher},
    {"l1d.fills", Mode::detailed, "Lines that it asked of the next level", Part::extended},
    {"l1d.fill_cycles", Mode::detailed, "Cycles from miss to fill, summed over those", Part::extended},
    {"l1d.filling_cycles", Mode::detailed, "Cycles in which any of those was on its way", Part::extended},
    {"l2.accesses", Mode::logical, "Second-level cache accesses", Part::l2},
    {"l2.misses", Mode::logical, "Second-level cache misses", Part::l2},
    {"l2.writebacks", Mode::logical, "Dirty lines that the second-level cache evicted", Part::l2},
    {"l2.prefetches", Mode::logical, "Lines prefetched into the second-level cache", Part::l2_prefetcher},
    {"l2.useful_prefetches", Mode::logical, "Those of them that were used", Part::l2_prefetcher},
    {"l2.late_prefetches", Mode::detailed, "Prefetched lines that were wanted before they had arrived",
     Part::l2_prefetcher},
    {"l2.useless_prefetches", Mode::logical, "Prefetched lines that were evicted unused", Part::l2_prefetcher},
    {"l2.dropped_prefetches", Mode::detailed, "Prefetches given up for want of an MSHR or a translation",
     Part::l2_prefetcher},
    {"l2.demand_accesses", Mode::detailed, "Accesses for loads, stores, fetches and page walks", Part::extended_l2},
    {"l2.demand_misses", Mode::detailed, "Those of them that missed", Part::extended_l2},
    {"l2.prefetch_accesses", Mode::detailed, "Accesses for prefetches into a cache above", Part::extended_l2},
    {"l2.writeback_accesses", Mode::detailed, "Lines that a cache above evicted into it", Part::extended_l2},
    {"l2.fills", Mode::detailed, "Lines that it asked of the next level", Part::extended_l2},
    {"l2.fill_cycles", Mode::detailed, "Cycles from miss to fill, summed over those", Part::extended_l2},
    {"l2.filling_cycles", Mode::detailed, "Cycles in which any of those was on its way", Part::extended_l2},
    {"l3.accesses", Mode::logical, "Third-level cache accesses", Part::l3},
    {"l3.misses", Mode::logical, "Third-level cache misses", Part::l3},
    {"l3.writebacks", Mode::logical, "Dirty lines that the third-level cache evicted", Part::l3},
    {"l3.prefetches", Mode::logical, "Lines prefetched into the third-level cache", Part::l3_prefetcher},
    {"l3.useful_prefetches", Mode::logical, "Those of them that were used", Part::l3_prefetcher},
    {"l3.late_prefetches", Mode::detailed, "Prefetched lines that were wanted before they had arrived",
     Part::l3_prefetcher},
    {"l3.useless_prefetches", Mode::logical, "Prefetched lines that were evicted unused", Part::l3_prefetcher},
    {"l3.dropped_prefetches", Mode::detailed, "Prefetches given up for want of an MSHR or a translation",
     Part::l3_prefetcher},
    {"l3.demand_accesses", Mode::detailed, "Accesses for loads, stores, fetches and page walks", Part::extended_l3},
    {"l3.demand_misses", Mode::detailed, "Those of them that missed", Part::extended_l3},
    {"l3.prefetch_accesses", Mode::detailed, "Accesses for prefetches into a cache above", Part::extended_l3},
    {"l3.writeback_accesses", Mode::detailed, "Lines that a cache above evicted into it", Part::extended_l3},
    {"l3.fills", Mode::detailed, "Lines that it asked of the next level", Part::extended_l3},
    {"l3.fill_cycles", Mode::detailed, "Cycles from miss to fill, summed over those", Part::extended_l3},
    {"l3.filling_cycles", Mode::detailed, "Cycles in which any of those was on its way", Part::extended_l3},
    {"inclusion.dirty_invalidations", Mode::logical,
     "Evictions from an inclusive cache that took a dirty line from above", Part::inclusive_cache},
    {"itlb.accesses", Mode::logical, "Instruction TLB accesses"},
    {"itlb.misses", Mode::logical, "Instruction TLB misses"},
    {"dtlb.accesses", Mode::logical, "Data TLB accesses"},
    {"dtlb.misses", Mode::logical, "Data TLB misses"},
    {"l2tlb.accesses", Mode::logical, "Second-level TLB accesses", Part::l2tlb},
    {"l2tlb.misses", Mode::logical, "Second-level TLB misses", Part::l2tlb},
    {"paging.walks", Mode::logical, "Page walks", Part::paging},
    {"paging.reads", Mode::logical, "Page table entries that they read through the caches", Part::paging},
    {"paging.walk_cycles", Mode::detailed, "Cycles from the miss to the end of the walk, summed over the walks",
     Part::paging},
    {"memory.reads", Mode::logical, "Lines read from memory", Part::banks},
    {"memory.row_misses", Mode::logical, "Reads that had to open another row", Part::banks},
    {"dram.reads", Mode::logical, "Lines read from DRAM", Part::dram},
    {"dram.writes", Mode::logical, "Lines written to DRAM", Part::dram},
    {"dram.bursts", Mode::detailed, "Bursts of 64 bytes on the data buses", Part::dram},
    {"dram.row_hits", Mode::detailed, "Reads and writes that found their row open", Part::dram},
    {"dram.row_misses", Mode::detailed, "Those that found no row open in their bank", Part::dram},
    {"dram.row_conflicts", Mode::detailed, "Those that had to close another row", Part::dram},
    {"dram.read_wait_cycles", Mode::detailed,
     "Cycles from arrival at the controller to the read command, summed over the reads", Part::dram},
    {"dram.write_wait_cycles", Mode::detailed, "The same for writes", Part::dram},
    {"dram.write_drains", Mode::detailed, "Times that a full write queue held up the reads", Part::dram},
    {"dram.refresh_stalls", Mode::detailed, "Refreshes that held up a request", Part::dram},
    {"coherence.transfers", Mode::detailed, "Lines taken from the core that owned them", Part::several_cores},
    {"coherence.invalidations", Mode::detailed, "Copies that stores took from other cores", Part::several_cores},
    {"region.cycles", Mode::detailed, "Cycles in the visits to a region of code", Part::none},
});

/// The counters of plug-ins follow the built-in ones: first those of the big cores, and then those of the little ones.
inline constexpr size_t first_plugin_counter = built_in_counters.size(), max_plugin_counters = 24;

/// A plug-in's counter is stored under its number, as in "plugin.07". Reports give it the plug-in's own name.
inline constexpr auto plugin_counter_names = [] {
  std::array<std::array<char, 10>, 2 * max_plugin_counters> names{};
  for (size_t index = 0; index < names.size(); ++index)
    names[index] = {
        'p', 'l', 'u', 'g', 'i', 'n', '.', static_cast<char>('0' + index / 10), static_cast<char>('0' + index % 10)};
  return names;
}();

inline constexpr auto counter_list = [] {
  std::array<CounterInfo, first_plugin_counter + plugin_counter_names.size()> all{};
  for (size_t index = 0; index < all.size(); ++index) {
    all[index] = index < first_plugin_counter ? built_in_counters[index]
                                              : CounterInfo{plugin_counter_names[index - first_plugin_counter].data(),
                                                            Mode::logical, "Of a plug-in", Part::none};
  }
  return all;
}();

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

/// The counters of one cache or TLB. The optional ones are absent for events that it cannot have.
struct CacheCounters {
  Counter accesses;
  Counter misses;
  std::optional<Counter> writebacks;
  std::optional<Counter> prefetches;
  std::optional<Counter> useful_prefetches;
  std::optional<Counter> late_prefetches;
  std::optional<Counter> useless_prefetches;
  std::optional<Counter> dropped_prefetches;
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

  /// Counters are stored by name, so that a release can add, drop and reorder them.
  template <class Archive>
  void serialize(Archive& archive, unsigned version) {
    if (version == transient_layout) {
      archive& values;
    } else if (version == 1) {
      ByName stored = by_name_in_layout_1();
      for (auto& [name, value] : stored) archive& value;
      assign(stored);
    } else {
      ByName stored = by_name();
      archive& stored;
      assign(stored);
    }
  }

 private:
  using ByName = std::vector<std::pair<std::string, uint64_t>>;
  ByName by_name() const;
  ByName by_name_in_layout_1() const;
  /// Leaves alone what has not changed, so that writing an archive stores nothing in this object.
  void assign(const ByName& stored);
};

}  // namespace tdsim::machine
