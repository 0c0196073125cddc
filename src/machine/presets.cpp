// The preset machines. Those that are written out here stand for a class of processor, and for no particular product.
//
// `modern` and `little` also give [units] and [memory], which apply if a user takes their ports or their DRAM away.
// Likewise, the sizes in `modern`'s [predictor] apply if a user chooses a simpler kind.
#include <array>

#include "declarations.hpp"
#include "issue_ports.hpp"
#include "silicon_presets.hpp"
#include "tdsim/machine/settings.hpp"

namespace tdsim::machine {
namespace {

Machine classic() { return {}; }

IssueQueue issue_queue(uint64_t entries, std::string_view ports) { return {entries, parse_ports("a preset", ports)}; }

/// A server or desktop core of the 2020s, with two channels of DDR4-3200.
Machine modern() {
  return {
      .core = {.clock_mhz = 3000,
               .fetch_width = 8,
               .fetch_queue = 96,
               .front_end_depth = 11,
               .redirect_penalty = 3,
               .decode_penalty = 6,
               .dispatch_width = 8,
               .issue_width = 12,
               .issue_order = IssueOrder::oldest,
               .commit_width = 8,
               .rob = 320,
               .lsq = 0,
               .load_queue = 128,
               .store_queue = 72,
               .integer_registers = 280,
               .float_registers = 224,
               .forward_latency = 3,
               .target_queue = 12,
               .loop_buffer = 64,
               .eliminates_moves = true,
               .split_penalty = 1,
               .partial_overlap_waits = true,
               .software_prefetch = true,
               .extended_counters = true},
      .units = {.integer = 6, .multiply = 2, .address = 4, .memory = 3, .float_add = 2, .float_multiply = 2},
      .operations = {.divide = {6, 4},
                     .float_add = {3, 1},
                     .float_other = {2, 1},
                     .float_divide = {13, 5},
                     .float_sqrt = {20, 9},
                     .quotient_bits = 4},
      .store_sets = {.entries = 2048},
      .predictor = {.kind = "tage_sc_l",
                    .counters = 16384,
                    .history = 14,
                    .pattern_counters = 16384,
                    .choosers = 4096,
                    .tagged_entries = 2048,
                    .indirect_entries = 512,
                    .return_stack = 32,
                    .repairs_returns = true,
                    .indirect = "ittage"},
      .btb = {.entries = 8192, .ways = 4, .penalty = 1},
      .l1i = {.size = 64 << 10, .ways = 4, .line = 64, .mshrs = 8},
      .l1d = {.size = 48 << 10, .ways = 12, .line = 64, .latency = 3, .mshrs = 16},
      .l2 = {.size = 1 << 20,
             .ways = 8,
             .line = 64,
             .latency = 13,
             .mshrs = 48,
             .prefetcher = {.kind = "stride", .distance = 24},
             .bandwidth = 64},
      .l3 = {.size = 8 << 20,
             .ways = 16,
             .line = 64,
             .latency = 44,
             .mshrs = 128,
             .inclusion = Inclusion::exclusive,
             .bandwidth = 32,
             .slices = 4},
      .itlb = {.entries = 64, .ways = 8, .miss_latency = 7, .overlaps = false},
      .dtlb = {.entries = 96, .ways = 6, .miss_latency = 7, .overlaps = false},
      .l2tlb = {.entries = 2048, .ways = 8, .miss_latency = 2},
      .memory = {.latency = 200, .chunk_latency = 0, .width = 16, .burst = 4, .banks = 32, .row_miss_latency = 84},
      .coherence = {.transfer_latency = 80, .invalidation_latency = 60},
      .micro_btb = {.entries = 256},
      .fusion = {true, true, true, true, true},
      .queues = {issue_queue(64, "alu alu alu+branch alu+branch"), issue_queue(32, "alu+mul alu+mul+div"),
                 issue_queue(64, "load load load+store store"), issue_queue(32, "store_data store_data"),
                 issue_queue(64, "fadd+fmisc fadd+fmisc fmul fmul+fdiv")},
      .paging = {.mode = PagingMode::sv48, .walks = 4, .walk_cache = 32, .source = WalkSource::l2},
      .dram = {.standard = DramStandard::ddr4_3200,
               .channels = 2,
               .path_ns = 50,
               .row_timeout_ns = 200,
               .refresh = Refresh::flexible},
      .extensions = isa::ExtensionSet::all(),
      .vector = {.length = 256,
                 .datapath = 256,
                 .pipes = 4,
                 .load_pipes = 2,
                 .store_pipes = 1,
                 .split_width = 8,
                 .queue = 64,
                 .registers = 192},
  };
}

/// An efficiency core, with one channel of LPDDR4.
Machine little() {
  return {
      .core = {.clock_mhz = 1800,
               .fetch_width = 2,
               .fetch_queue = 12,
               .front_end_depth = 4,
               .redirect_penalty = 2,
               .decode_penalty = 3,
               .dispatch_width = 2,
               .issue_width = 2,
               .issue_order = IssueOrder::in_order,
               .commit_width = 2,
               .rob = 32,
               .issue_queue = 4,
               .lsq = 0,
               .load_queue = 8,
               .store_queue = 8,
               .forward_latency = 2,
               .late_alu_delay = 1,
               .split_penalty = 1,
               .partial_overlap_waits = true,
               .software_prefetch = true,
               .extended_counters = true},
      .units = {.integer = 2, .multiply = 1, .address = 1, .memory = 1, .float_add = 1, .float_multiply = 1},
      .operations = {.divide = {4, 3},
                     .float_add = {4, 1},
                     .float_other = {3, 1},
                     .float_fused = {5, 1},
                     .float_divide = {22, 19},
                     .float_sqrt = {22, 19},
                     .quotient_bits = 2},
      .predictor = {.kind = "gshare", .counters = 4096, .history = 8, .return_stack = 8, .repairs_returns = true},
      .btb = {.entries = 512, .ways = 4, .penalty = 1},
      .l1i = {.size = 32 << 10,
              .ways = 4,
              .line = 64,
              .mshrs = 4,
              .prefetcher = {.kind = "next_line", .degree = 1, .entries = 4, .translates = false}},
      .l1d = {.size = 32 << 10,
              .ways = 4,
              .line = 64,
              .latency = 2,
              .mshrs = 6,
              .prefetcher = {.kind = "stride", .distance = 4, .entries = 32}},
      .l2 = {.size = 512 << 10, .ways = 8, .line = 64, .latency = 14, .mshrs = 16, .bandwidth = 16},
      .itlb = {.entries = 16, .ways = 16, .miss_latency = 4, .overlaps = false},
      .dtlb = {.entries = 16, .ways = 16, .miss_latency = 4, .overlaps = false},
      .l2tlb = {.entries = 1024, .ways = 4, .miss_latency = 2},
      .memory = {.latency = 150, .chunk_latency = 0, .burst = 9, .banks = 16, .row = 2048, .row_miss_latency = 65},
      .coherence = {.transfer_latency = 40, .invalidation_latency = 30},
      .micro_btb = {.entries = 32},
      .paging = {.mode = PagingMode::sv39, .walks = 1, .walk_cache = 8},
      .dram = {.standard = DramStandard::lpddr4_3200,
               .path_ns = 60,
               .read_queue = 16,
               .write_queue = 16,
               .row_timeout_ns = 200,
               .refresh = Refresh::flexible},
      .extensions = isa::ExtensionSet::all(),
      .vector = {.length = 128, .datapath = 64, .split_width = 1, .queue = 8, .renaming = false},
  };
}

Machine from_sources(std::string_view preset) {
  // This module does not know which parts exist, so it takes a preset's word for those that it names.
  Catalog catalog;
  for (const SourcedSetting& setting : sourced_settings(preset)) catalog.predictors.emplace_back(setting.value);
  catalog.replacements = catalog.prefetchers = catalog.predictors;
  Machine machine;
  const std::vector<Setting> settings = declare(machine, catalog, false);
  for (const SourcedSetting& setting : sourced_settings(preset)) assign(settings, setting.key, setting.value);
  return machine;
}

struct Preset {
  std::string_view name;
  Machine (*make)();
};

constexpr std::array presets{Preset{"classic", classic},
                             Preset{"modern", modern},
                             Preset{"little", little},
                             Preset{"u74", [] { return from_sources("u74"); }},
                             Preset{"c910", [] { return from_sources("c910"); }},
                             Preset{"x100", [] { return from_sources("x100"); }}};

}  // namespace

std::vector<std::string> preset_names() {
  std::vector<std::string> names;
  names.reserve(presets.size());
  for (const Preset& one : presets) names.emplace_back(one.name);
  return names;
}

std::optional<Machine> preset(std::string_view name) {
  for (const Preset& one : presets) {
    if (one.name == name) return one.make();
  }
  return std::nullopt;
}

}  // namespace tdsim::machine
