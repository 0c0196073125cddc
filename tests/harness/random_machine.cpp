#include <algorithm>

#include "harness/simulation.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/tables/plugins.hpp"

namespace tdsim::test {
namespace {

class Designer {
 public:
  explicit Designer(Dice& dice) : dice_(dice), is_plain_(dice.one_in(4)) {}

  machine::Machine design() {
    machine::Machine machine;
    design(machine.core);
    design(machine.units);
    design(machine.operations);
    if (has_extra()) machine.store_sets = {power_of_two(0, 10), dice_.between(64, dice_.pick<uint64_t>({500, 50'000}))};
    if (dice_.one_in(3)) machine.store_sets.granule = power_of_two(1, 7);
    machine.predictor = predictor();
    machine.predictor.return_penalty = extra(1, 3);
    machine.btb.ways = dice_.between(1, 5);
    machine.btb.entries = power_of_two(0, 10) * machine.btb.ways;
    machine.btb.penalty = extra(1, 3);
    machine.micro_btb.ways = dice_.between(1, 4);
    machine.micro_btb.entries = has_extra() ? power_of_two(0, 4) * machine.micro_btb.ways : 0;
    design_caches(machine);
    design_tlbs(machine);
    machine.memory = {dice_.between(1, 120), dice_.between(0, 3), power_of_two(3, 5), extra(1, 12)};
    machine.memory.banks = has_extra() ? power_of_two(0, 4) : 0;
    machine.memory.row = std::max<uint64_t>(machine.last_level().line, 8) * power_of_two(0, 5);
    machine.memory.row_miss_latency = dice_.between(1, 60);
    design_micro_ops(machine);
    if (has_extra()) design_paging(machine);
    if (has_extra()) design_dram(machine);
    machine.coherence = {dice_.between(1, 60), dice_.between(1, 60)};
    design_plugins(machine);
    if (machine.port_units() != 0 && dice_.one_in(2)) make_usual(machine);
    // Few guests use vectors, so those that do ask for them. This only varies the machines of the others.
    if (Dice own(machine.core.clock_mhz); !is_plain_ && own.one_in(4)) machine = with_vectors(machine, own);
    machine::check_consistency(machine);
    return machine;
  }

 private:
  uint64_t power_of_two(uint64_t least, uint64_t most) { return uint64_t{1} << dice_.between(least, most); }
  uint64_t sets(uint64_t most_bits) {
    return dice_.one_in(5) ? dice_.between(1, 1U << most_bits) : power_of_two(0, most_bits);
  }
  bool has_extra() { return !is_plain_ && dice_.one_in(2); }
  /// For a setting that `classic` has at 0.
  uint64_t extra(uint64_t least, uint64_t most) { return has_extra() ? dice_.between(least, most) : 0; }

  /// The core has a build for such machines, which chance alone would never give.
  void make_usual(machine::Machine& machine) {
    machine::Core& core = machine.core;
    machine::Operations& operations = machine.operations;
    for (uint64_t* rare : {&core.fetch_block, &core.loop_buffer_width, &core.line_penalty, &core.recovery_delay,
                           &core.serializing_penalty, &machine.predictor.return_penalty, &core.issue_queue, &core.lsq,
                           &core.late_alu_delay, &operations.float_accumulate, &operations.integer_conversion,
                           &operations.float_load, &core.store_interlock, &core.store_merge})
      *rare = 0;
    operations.single = {};
    core.whole_accesses = machine.l1d.is_blocking = machine.paging.zero_page = false;
    core.issue_order = machine::IssueOrder::oldest;
    core.wrong_path_fills = machine::WrongPathFills::all_levels;
    core.rob = dice_.between(65, 200);
    core.target_queue = dice_.between(1, 12);
    machine.store_sets = {power_of_two(0, 10), dice_.between(64, 50'000)};
  }

  void design(machine::Core& core) {
    core.clock_mhz = dice_.between(100, 5000);
    for (uint64_t* width : {&core.fetch_width, &core.dispatch_width, &core.issue_width, &core.commit_width})
      *width = dice_.between(1, 8);
    core.fetch_queue = dice_.between(1, dice_.pick<uint64_t>({16, 16, 130}));
    core.taken_branches = dice_.between(1, 2);
    core.line_penalty = extra(1, 3);
    core.front_end_depth = 1 + extra(1, 12);
    core.redirect_penalty = dice_.between(1, 8);
    core.decode_penalty = extra(1, 6);
    core.issue_order = static_cast<machine::IssueOrder>(dice_.between(0, is_plain_ ? 1 : 2));
    core.rob = dice_.between(1, dice_.pick<uint64_t>({8, 48, 48, 200, 400, 700}));
    core.lsq = has_extra() ? 0 : dice_.between(1, core.rob);
    for (uint64_t* queue : {&core.issue_queue, &core.load_queue, &core.store_queue}) *queue = extra(1, core.rob);
    for (uint64_t* file : {&core.integer_registers, &core.float_registers}) *file = extra(33, 33 + core.rob);
    core.whole_accesses = has_extra();
    core.forward_latency = 1 + extra(1, 4);
    core.wrong_path = !dice_.one_in(5);
    if (has_extra()) core.wrong_path_fills = machine::WrongPathFills::first_level;
    core.target_queue = extra(1, dice_.pick<uint64_t>({4, 24}));
    core.loop_buffer = extra(1, 40);
    core.late_alu_delay = extra(1, 3);
    core.store_interlock = extra(1, 6);
    core.forward_retry = extra(1, 9);
    core.store_merge = extra(1, 1) << extra(1, 5) << 1;
    core.loop_buffer_width = extra(1, 4);
    core.serializing_penalty = extra(1, 9);
    core.recovery_delay = extra(1, 9);
    core.late_fpu_delay = extra(1, 3);
    core.fetch_block = has_extra() ? power_of_two(2, 6) : 0;
    core.split_penalty = extra(1, 3);
    for (bool* flag :
         {&core.eliminates_moves, &core.partial_overlap_waits, &core.software_prefetch, &core.extended_counters})
      *flag = has_extra();
  }

  void design_micro_ops(machine::Machine& machine) {
    machine::Operations& operations = machine.operations;
    machine::SingleLatencies& single = operations.single;
    for (uint64_t* cycles :
         {&operations.quotient_bits, &operations.float_load, &operations.float_accumulate,
          &operations.integer_conversion, &single.add, &single.multiply, &single.fused, &single.divide, &single.sqrt})
      *cycles = extra(1, 8);
    machine::Fusion& fusion = machine.fusion;
    for (bool* flag :
         {&fusion.constant, &fusion.zero_extend, &fusion.shift_add, &fusion.indexed_load, &fusion.far_address})
      *flag = has_extra();
    if (!has_extra()) return;
    std::vector<machine::UnitSet*> ports;
    for (machine::IssueQueue& queue : machine.queues) {
      if (!ports.empty() && dice_.one_in(2)) continue;
      queue = {dice_.between(2, 24), std::vector<machine::UnitSet>(dice_.between(1, 3))};
      for (machine::UnitSet& port : queue.ports) {
        port = machine::bit_of(static_cast<machine::Unit>(dice_.between(0, 5)));
        ports.push_back(&port);
      }
    }
    const bool splits_stores = !dice_.one_in(3);
    for (size_t index = 0; index < 2 * machine::unit_count; ++index) {
      const auto unit = static_cast<machine::Unit>(index % machine::unit_count);
      if (unit != machine::Unit::store_data || splits_stores) *dice_.pick(ports) |= machine::bit_of(unit);
    }
  }

  /// The baselines' settings are drawn at or below their defaults, so that small guests fill their tables.
  void design_plugins(machine::Machine& machine) {
    machine.predictor.indirect = dice_.pick(catalog_.indirect_predictors);
    machine.btb.kind = dice_.pick(catalog_.btbs);
    for (const tables::PluginUse& use : tables::plugins_in(machine)) {
      for (const machine::PluginSetting& setting : use.plugin->settings) {
        const uint64_t value = std::max(setting.min_value, setting.default_value >> dice_.pick<unsigned>({0, 3, 6, 9}));
        machine.plugin_settings[use.prefix + setting.name] = value;
      }
    }
  }

  void design_paging(machine::Machine& machine) {
    machine.paging = {.mode = static_cast<machine::PagingMode>(dice_.between(1, 2)),
                      .seed = dice_.between(0, 1000),
                      .contiguous = dice_.one_in(2) ? 4096 : power_of_two(13, 22),
                      .huge_percent = dice_.pick<uint64_t>({0, 0, 30, 60, 100}),
                      .walks = dice_.between(1, 4),
                      .walk_cache = dice_.between(0, 6),
                      .source = static_cast<machine::WalkSource>(dice_.between(0, machine.l2.exists() ? 1 : 0)),
                      .zero_page = dice_.one_in(2)};
    machine.itlb.page = machine.dtlb.page = machine.l2tlb.page = 4096;
  }

  void design_dram(machine::Machine& machine) {
    const uint64_t line = std::max({machine.last_level().line, machine.l1i.line, uint64_t{64}});
    machine.dram = {.standard = static_cast<machine::DramStandard>(dice_.between(1, 4)),
                    .channels = dice_.between(1, 3),
                    .ranks = dice_.between(1, 3),
                    .interleave = std::min<uint64_t>(line * power_of_two(0, 4), 4096),
                    .hashes_banks = dice_.one_in(2),
                    .path_ns = dice_.between(0, 30),
                    .read_queue = dice_.between(1, 16),
                    .write_queue = dice_.between(1, 16),
                    .drain_start_percent = dice_.between(50, 100),
                    .drain_stop_percent = dice_.between(0, 49),
                    .write_gap_ns = dice_.between(0, 60),
                    .row_hit_cap = dice_.between(1, 8),
                    .row_timeout_ns = dice_.one_in(2) ? 0 : dice_.between(1, 200),
                    .refresh = static_cast<machine::Refresh>(dice_.between(0, 2))};
  }

  void design(machine::Units& units) {
    for (uint64_t* count : {&units.integer, &units.multiply, &units.memory, &units.float_add, &units.float_multiply})
      *count = dice_.between(1, 4);
    units.address = extra(1, 4);
  }

  void design(machine::Operations& all) {
    for (machine::Timing* timing : {&all.integer, &all.multiply, &all.divide, &all.float_add, &all.float_other,
                                    &all.float_multiply, &all.float_fused, &all.float_divide, &all.float_sqrt}) {
      if (dice_.one_in(3))
        *timing = {dice_.between(1, 2 * timing->latency + 1), dice_.between(1, timing->occupancy + 1)};
    }
  }

  machine::Predictor predictor() {
    return {.kind = dice_.pick(catalog_.predictors),
            .counters = power_of_two(0, 12),
            .history = dice_.between(1, 14),
            .history_registers = has_extra() ? power_of_two(1, 8) : 1,
            .pattern_counters = power_of_two(0, 12),
            .hashes_history = dice_.one_in(2),
            .choosers = power_of_two(0, 10),
            .tagged_tables = dice_.between(1, 12),
            .tagged_entries = power_of_two(0, 9),
            .tagged_history = dice_.between(4, 64),
            .indirect_entries = has_extra() ? power_of_two(0, 7) : 0,
            .return_stack = dice_.between(0, 12),
            .repairs_returns = has_extra(),
            .block = power_of_two(1, 5)};
  }

  machine::Cache cache(uint64_t line, uint64_t max_latency) {
    const uint64_t ways = dice_.between(1, dice_.pick<uint64_t>({6, 6, 16}));
    return {sets(7) * ways * line, ways, line, dice_.between(1, max_latency), dice_.pick(catalog_.replacements)};
  }

  void design_caches(machine::Machine& machine) {
    machine.l1i = cache(power_of_two(dice_.one_in(8) ? 1 : 3, 7), 1);
    machine.l1d = cache(power_of_two(dice_.one_in(8) ? 0 : 3, 9), 4);
    machine.l2 = cache(std::max(machine.l1i.line, machine.l1d.line) * dice_.between(1, 2), 14);
    if (dice_.one_in(3)) {
      machine.l3 = cache(machine.l2.line * dice_.between(1, 2), 40);
    } else if (dice_.one_in(6)) {
      machine.l2.size = 0;
    }
    for (machine::Cache* first : {&machine.l1i, &machine.l1d}) first->is_perfect = dice_.one_in(12);
    if (dice_.one_in(8)) machine.fetch_source = machine::FetchSource::memory;
    if (dice_.one_in(6) && machine.l1i.line <= machine.l1d.line) machine.fetch_source = machine::FetchSource::l1d;
    for (machine::Cache* level : {&machine.l1i, &machine.l1d, &machine.l2, &machine.l3}) {
      level->mshrs = extra(1, 12);
      if (level != &machine.l1i) level->writeback_penalty = extra(1, 9);
      if (level->exists() && has_extra()) level->prefetcher = prefetcher(machine, level == &machine.l3);
    }
    machine.l1d.is_blocking = has_extra() && dice_.one_in(2);
    for (auto [level, above] : {std::pair(&machine.l2, &machine.l1d), {&machine.l3, &machine.l2}}) {
      level->bandwidth = extra(8, 64);
      level->slices = dice_.between(1, 3);
      if (machine.core.wrong_path_fills == machine::WrongPathFills::all_levels && dice_.one_in(2))
        level->inclusion = level->line == above->line && !dice_.one_in(3) ? machine::Inclusion::exclusive
                                                                          : machine::Inclusion::inclusive;
    }
  }

  machine::Prefetcher prefetcher(const machine::Machine& machine, bool is_last) {
    const uint64_t lowest = is_last || dice_.one_in(2) ? 0 : machine.l3.exists() ? 2 : machine.l2.exists() ? 1 : 0;
    return {dice_.pick(catalog_.prefetchers),
            dice_.between(1, 12),
            dice_.between(1, 4),
            power_of_two(0, 7),
            static_cast<machine::PrefetchInto>(dice_.between(0, lowest)),
            dice_.one_in(2)};
  }

  machine::Tlb tlb(uint64_t page) {
    const uint64_t ways = dice_.between(1, 5);
    return {sets(4) * ways, ways, page, dice_.between(0, 40), dice_.pick(catalog_.replacements)};
  }

  void design_tlbs(machine::Machine& machine) {
    for (machine::Tlb* first : {&machine.itlb, &machine.dtlb}) {
      *first = tlb(power_of_two(8, 13));
      first->overlaps = !has_extra();
    }
    if (dice_.one_in(3)) machine.l2tlb = tlb(std::max(machine.itlb.page, machine.dtlb.page) * dice_.between(1, 2));
  }

  Dice& dice_;
  /// With none of what `classic` lacks in its pipeline, since such machines have code of their own.
  bool is_plain_;
  machine::Catalog catalog_ = tables::catalog();
};

}  // namespace

machine::Machine released_preset(std::string_view name) {
  return machine::load(fmt::format("{}/machines-1/{}.toml", TDSIM_SAMPLES, name), tables::catalog()).machine;
}

machine::Machine random_machine(Dice& dice) { return Designer(dice).design(); }

machine::Machine rva23_machine(uint64_t vector_length) {
  machine::Machine machine;
  machine.set_extensions(isa::ExtensionSet::all());
  machine.vector.length = vector_length;
  return machine;
}

machine::Machine with_vectors(machine::Machine machine, Dice& dice) {
  machine.extensions = isa::ExtensionSet::all();
  machine.vector = {.length = dice.pick<uint64_t>({128, 128, 256, 256, 512, 1024, 4096}),
                    .datapath = uint64_t{1} << dice.between(5, 9),
                    .pipes = dice.between(1, 4),
                    .load_pipes = dice.between(1, 3),
                    .store_pipes = dice.between(1, 3),
                    .split_width = dice.between(1, 8),
                    .queue = dice.between(1, 48),
                    .renaming = !dice.one_in(3),
                    .registers = dice.pick<uint64_t>({0, 40, dice.between(40, 120)}),
                    .chaining = dice.one_in(2),
                    .strided_occupancy = dice.between(1, 3),
                    .indexed_occupancy = dice.between(1, 3),
                    .segment_fields = dice.between(1, 8)};
  for (machine::VectorTiming& timing : machine.vector.timings)
    timing = {dice.between(1, 9), dice.between(1, 4), dice.between(0, 2)};
  return machine;
}

machine::Machine with_cores(machine::Machine machine, uint64_t count) {
  machine.core.count = count;
  machine.l1d.is_perfect = machine.l1i.is_perfect = false;
  machine.fetch_source = machine::FetchSource::l2;
  if (machine.l3.exists()) {
    machine.l1d.size = machine.l1d.size / machine.l1d.line * machine.l2.line;
    machine.l1d.line = machine.l2.line;
  }
  machine::check_consistency(machine);
  return machine;
}

machine::Machine with_mixed_cores(machine::Machine machine, uint64_t count, Dice& dice) {
  machine = with_cores(machine, count);
  if (count == 1 || dice.one_in(2)) return machine;
  machine.little.count = dice.between(1, count - 1);
  while (true) {
    machine::Machine other = random_machine(dice);
    other.l1i.size = other.l1i.size / other.l1i.line * machine.l1i.line;
    other.l1d.size = other.l1d.size / other.l1d.line * machine.l1d.line;
    other.l2.size = other.l2.size / other.l2.line * machine.l2.line;
    if (machine.paging.exists()) other.itlb.page = other.dtlb.page = other.l2tlb.page = 4096;
    machine.little.settings = {other};
    try {
      machine::check_consistency(machine);
      return machine;
    } catch (const Error&) {
      continue;  // This kind of core does not fit the chip, so another is drawn.
    }
  }
}

}  // namespace tdsim::test
