// The processor to simulate. The default values are the `classic` machine. declarations.cpp describes each field.
//
// Where a size may be 0, that value means that there is no such part, or no such limit.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "tdsim/isa/extensions.hpp"
#include "tdsim/machine/vector_unit.hpp"

namespace tdsim::machine {

/// `favoured` gives priority to memory accesses, branches, multiplies, divides and square roots, and then goes by age.
enum class IssueOrder : uint8_t { favoured, oldest, in_order };
/// Which caches and TLBs keep what the wrong path reads.
enum class WrongPathFills : uint8_t { all_levels, first_level };

/// Where the instruction cache gets its lines. In a machine without an L2, `l2` means memory.
enum class FetchSource : uint8_t { l2, l1d, memory };

struct Core {
  uint64_t count = 1;
  uint64_t clock_mhz = 1000;
  uint64_t fetch_width = 4;
  uint64_t fetch_queue = 4;
  uint64_t taken_branches = 1;
  uint64_t line_penalty = 0;
  uint64_t front_end_depth = 1;
  uint64_t redirect_penalty = 3;
  uint64_t decode_penalty = 0;
  uint64_t dispatch_width = 4;
  uint64_t issue_width = 4;
  IssueOrder issue_order = IssueOrder::favoured;
  uint64_t commit_width = 4;
  uint64_t rob = 16;
  uint64_t issue_queue = 0;
  bool whole_accesses = false;
  uint64_t lsq = 8;
  uint64_t load_queue = 0;
  uint64_t store_queue = 0;
  uint64_t integer_registers = 0;
  uint64_t float_registers = 0;
  uint64_t forward_latency = 1;
  bool wrong_path = true;
  WrongPathFills wrong_path_fills = WrongPathFills::all_levels;
  uint64_t target_queue = 0;
  uint64_t loop_buffer = 0;
  bool eliminates_moves = false;
  uint64_t late_alu_delay = 0;
  uint64_t split_penalty = 0;
  bool partial_overlap_waits = false;
  bool software_prefetch = false;
  bool extended_counters = false;
  uint64_t fetch_block = 0;
  uint64_t late_fpu_delay = 0;
  uint64_t store_interlock = 0;
  uint64_t forward_retry = 0;
  uint64_t serializing_penalty = 0;
  uint64_t recovery_delay = 0;
  uint64_t loop_buffer_width = 0;
  uint64_t store_merge = 0;

  bool operator==(const Core&) const = default;
};

struct Units {
  uint64_t integer = 4;
  uint64_t multiply = 1;
  uint64_t address = 0;
  uint64_t memory = 2;
  uint64_t float_add = 4;
  uint64_t float_multiply = 1;
};

/// The kinds of functional unit that an issue port can have.
enum class Unit : uint8_t { alu, branch, mul, div, load, store, store_data, fadd, fmisc, fmul, fdiv };
inline constexpr size_t unit_count = static_cast<size_t>(Unit::fdiv) + 1;

/// A bit for each Unit.
using UnitSet = uint16_t;
constexpr UnitSet bit_of(Unit unit) { return static_cast<UnitSet>(1U << static_cast<unsigned>(unit)); }

/// One of several issue queues, and the ports that only it feeds. It exists if it has ports.
struct IssueQueue {
  uint64_t entries = 16;
  std::vector<UnitSet> ports;
};

/// The pairs of instructions that decode makes one operation of.
struct Fusion {
  bool constant = false;
  bool zero_extend = false;
  bool shift_add = false;
  bool indexed_load = false;
  bool far_address = false;

  bool any() const { return constant || zero_extend || shift_add || indexed_load || far_address; }
};

struct Timing {
  uint64_t latency = 1;    ///< From issue until a dependant can issue.
  uint64_t occupancy = 1;  ///< From issue until the unit accepts anything else.
};

/// Of single precision. With 0, an operation takes as long as in double precision.
struct SingleLatencies {
  uint64_t add = 0;
  uint64_t multiply = 0;
  uint64_t fused = 0;
  uint64_t divide = 0;
  uint64_t sqrt = 0;

  bool any() const { return (add | multiply | fused | divide | sqrt) != 0; }
};

struct Operations {
  Timing integer{1, 1};
  Timing multiply{3, 1};
  Timing divide{20, 19};
  Timing float_add{2, 1};
  Timing float_other{2, 1};
  Timing float_multiply{4, 1};
  Timing float_fused{4, 1};
  Timing float_divide{12, 12};
  Timing float_sqrt{24, 24};
  uint64_t quotient_bits = 0;
  SingleLatencies single;
  uint64_t float_load = 0;
  uint64_t float_accumulate = 0;
  uint64_t integer_conversion = 0;
};

struct StoreSets {
  uint64_t entries = 0;
  uint64_t period = 512 << 10;
  uint64_t granule = 1;
};

struct Predictor {
  std::string kind = "bimodal";
  uint64_t counters = 2048;
  uint64_t history = 8;
  uint64_t history_registers = 1;
  uint64_t pattern_counters = 1024;
  bool hashes_history = false;
  uint64_t choosers = 1024;
  uint64_t tagged_tables = 6;
  uint64_t tagged_entries = 1024;
  uint64_t tagged_history = 64;
  uint64_t indirect_entries = 0;
  uint64_t return_stack = 8;
  bool repairs_returns = false;
  uint64_t return_penalty = 0;
  uint64_t block = 2;
  std::string indirect = "basic";
};

struct TargetBuffer {
  uint64_t entries = 2048;
  uint64_t ways = 4;
  uint64_t penalty = 0;
  std::string kind = "basic";
};

/// The cache that a prefetcher fills.
enum class PrefetchInto : uint8_t { own, l2, l3 };

struct Prefetcher {
  std::string kind = "none";
  uint64_t distance = 8;
  uint64_t degree = 2;
  uint64_t entries = 256;
  PrefetchInto into = PrefetchInto::own;
  bool translates = true;

  bool exists() const { return kind != "none"; }
  /// A plug-in chooses the level of each prefetch, and has settings of its own in place of the three numbers.
  bool may_be_plugin() const { return exists() && kind != "next_line" && kind != "stride" && kind != "stream"; }
};

/// How a cache's contents relate to those of the caches above it.
enum class Inclusion : uint8_t { neither, inclusive, exclusive };

struct Cache {
  uint64_t size = 0;
  uint64_t ways = 0;
  uint64_t line = 0;
  uint64_t latency = 1;
  std::string replacement = "lru";
  uint64_t mshrs = 0;
  Prefetcher prefetcher;
  bool is_perfect = false;  ///< Every access hits.
  Inclusion inclusion = Inclusion::neither;
  uint64_t bandwidth = 0;
  uint64_t slices = 1;
  uint64_t writeback_penalty = 0;
  bool is_blocking = false;  ///< Whether a hit too must wait for a free MSHR.
  /// To a core on a chip, the shared cache is not its own and so has no `size`. This is then its size.
  uint64_t shared_size = 0;

  bool exists() const { return size != 0; }
  uint64_t sets() const { return size / line / ways; }
};

struct Tlb {
  uint64_t entries = 0;
  uint64_t ways = 4;
  uint64_t page = 4096;
  uint64_t miss_latency = 30;
  std::string replacement = "lru";
  bool overlaps = true;

  /// A TLB is a cache whose lines are pages.
  Cache as_cache() const { return {entries * page, ways, page, 1, replacement}; }
};

enum class PagingMode : uint8_t { none, sv39, sv48 };
enum class WalkSource : uint8_t { l1d, l2 };

struct Paging {
  PagingMode mode = PagingMode::none;
  uint64_t seed = 1;
  uint64_t contiguous = 4096;
  uint64_t huge_percent = 0;
  uint64_t walks = 2;
  uint64_t walk_cache = 16;
  WalkSource source = WalkSource::l1d;
  bool zero_page = false;

  bool exists() const { return mode != PagingMode::none; }
};

enum class DramStandard : uint8_t { none, ddr4_2400, ddr4_3200, ddr5_4800, lpddr4_3200 };
enum class Refresh : uint8_t { periodic, flexible, off };

/// A DRAM controller, which takes the place of MainMemory.
struct Dram {
  DramStandard standard = DramStandard::none;
  uint64_t channels = 1;
  uint64_t ranks = 1;
  uint64_t interleave = 256;
  bool hashes_banks = true;
  uint64_t path_ns = 40;
  uint64_t read_queue = 32;
  uint64_t write_queue = 32;
  uint64_t drain_start_percent = 80;
  uint64_t drain_stop_percent = 20;
  uint64_t write_gap_ns = 40;
  uint64_t row_hit_cap = 16;
  uint64_t row_timeout_ns = 0;
  Refresh refresh = Refresh::periodic;

  bool exists() const { return standard != DramStandard::none; }
};

struct MainMemory {
  uint64_t latency = 18;
  uint64_t chunk_latency = 2;
  uint64_t width = 8;
  uint64_t burst = 0;
  uint64_t banks = 0;
  uint64_t row = 8192;
  uint64_t row_miss_latency = 10;

  uint64_t time_to_read(uint64_t bytes) const { return latency + (bytes - 1) / width * chunk_latency; }
};

struct Coherence {
  uint64_t transfer_latency = 12;
  uint64_t invalidation_latency = 10;
};

inline constexpr size_t max_issue_queues = 8;
inline constexpr size_t max_ports = 32;

struct Machine;

/// The last `count` cores of a chip are of a second kind.
struct LittleCores {
  uint64_t count = 0;
  /// At most one machine, of which only the parts that are private to a core count. If there is none, the preset
  /// `little` stands in.
  std::vector<Machine> settings;
};

struct Machine {
  Core core;
  Units units;
  Operations operations;
  StoreSets store_sets;
  Predictor predictor;
  TargetBuffer btb;
  Cache l1i{.size = 16 << 10, .ways = 1, .line = 32};
  Cache l1d{.size = 16 << 10, .ways = 4, .line = 32};
  Cache l2{.size = 256 << 10, .ways = 4, .line = 64, .latency = 6};
  Cache l3{.size = 0, .ways = 8, .line = 64, .latency = 12};
  Tlb itlb{.entries = 64};
  Tlb dtlb{.entries = 128};
  Tlb l2tlb{.entries = 0};
  MainMemory memory;
  Coherence coherence;
  FetchSource fetch_source = FetchSource::l2;
  TargetBuffer micro_btb{.entries = 0};
  Fusion fusion;
  std::array<IssueQueue, max_issue_queues> queues;
  Paging paging;
  Dram dram;
  LittleCores little;
  /// By their keys, such as "l2.ship.signatures". One that is absent has its default.
  std::map<std::string, uint64_t> plugin_settings;
  /// Set by `of_core`, since the plug-ins of little cores have counters of their own.
  bool is_of_little_core = false;
  /// Read them through `instruction_set`, since `vector.length` alone says whether there is the V extension.
  isa::ExtensionSet extensions = isa::usual_extensions;
  VectorUnit vector;

  isa::Isa instruction_set() const;
  /// Also adds or removes the vector unit, as the set has V or not.
  void set_extensions(isa::ExtensionSet set);
  bool is_little(uint64_t cpu) const { return cpu + little.count >= core.count; }
  /// Returns the machine as it would be if all its cores were like this one.
  Machine of_core(uint64_t cpu) const;
  /// The instructions that all cores together can commit in a cycle.
  uint64_t total_commit_width() const;
  const Cache& last_level() const { return l3.exists() ? l3 : l2.exists() ? l2 : l1d; }
  /// Whether memory is the simple model with banks, and not a DRAM controller.
  bool has_banks() const { return memory.banks != 0 && !dram.exists(); }
  /// The kinds of unit behind all issue ports. With none, the core has one issue queue and the pools in `units`.
  UnitSet port_units() const;
  /// The cache that the prefetcher of `cache` fills. `cache` must be a member of this machine.
  const Cache& filled_by(const Cache& cache) const;
  /// Whether any kind of prefetch fills `cache`, which must be a member of this machine.
  bool prefetches_into(const Cache& cache) const;
  bool has_zero_page() const { return paging.exists() && paging.zero_page; }
  /// The most instructions in flight: those of the ROB, the fetch queue and the fetch target queue.
  uint64_t window() const { return core.rob + core.fetch_queue + core.target_queue * core.fetch_width; }
};

/// The limit on `Machine::window`.
inline constexpr uint64_t max_window = 2048;
inline constexpr uint64_t max_cores = 64;

}  // namespace tdsim::machine
