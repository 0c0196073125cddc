#include "declarations.hpp"

#include <array>
#include <utility>

#include "little_cores.hpp"

namespace tdsim::machine {
namespace {

Number width(uint64_t& field) { return {&field, 1, 64}; }
Number cycles(uint64_t& field) { return {&field, 1, 100'000}; }
Number ways(uint64_t& field) { return {&field, 1, 1024}; }
Number entries(uint64_t& field, uint64_t max_value) { return {&field, 1, max_value}; }
Number table_size(uint64_t& field, uint64_t max_value) { return {&field, 1, max_value, true}; }
Number block_size(uint64_t& field, uint64_t min_value, uint64_t max_value) {
  return {&field, min_value, max_value, true, true};
}

Number or_zero(Number number) {
  number.may_be_zero = true;
  return number;
}

Number queue(uint64_t& field) { return or_zero(entries(field, max_window)); }
/// The minimum is the 32 architectural registers and one to rename to.
Number registers(uint64_t& field) { return or_zero({&field, 33, 2 * max_window}); }

Choice one_of(std::string& field, const std::vector<std::string>& names) {
  return {names, field, [&field, names](size_t index) { field = names[index]; }, true};
}

template <class Enum>
Choice one_of(Enum& field, const std::vector<std::string>& names) {
  return {names, names[static_cast<size_t>(field)], [&field](size_t index) { field = static_cast<Enum>(index); }};
}

class Declarer {
 public:
  explicit Declarer(const Catalog& catalog) : catalog_(catalog) {}

  std::vector<Setting> declare(Machine& machine) {
    plugin_settings_ = &machine.plugin_settings;
    add({{"isa.extensions", Extensions{&machine},
          "An ISA string such as rv64gcv_zba or rva23u64, or changes such as +zfh-v"}});
    declare(machine.core);
    declare(machine.fusion);
    declare(machine.units);
    declare_queues(machine);
    declare(machine.operations);
    declare(machine.vector);
    add({{"store_sets.entries", or_zero(table_size(machine.store_sets.entries, 1 << 14)),
          "Lets loads pass stores of unknown address; with 0, none does"},
         {"store_sets.period", Number{&machine.store_sets.period, 64, 1 << 30},
          "Instructions after which all is forgotten"},
         {"store_sets.granule", table_size(machine.store_sets.granule, 4096),
          "A load is replayed if it passed a store to the same block of so many bytes"}});
    declare(machine.predictor);
    add({{"btb.kind", one_of(machine.btb.kind, catalog_.btbs), "Predicts targets"},
         {"btb.entries", entries(machine.btb.entries, 1 << 18), "Branch targets"},
         {"btb.ways", ways(machine.btb.ways), "Associativity"},
         {"btb.penalty", or_zero(cycles(machine.btb.penalty)),
          "Cycles that prediction idles after a taken branch whose target the micro BTB lacks"},
         {"micro_btb.entries", or_zero(entries(machine.micro_btb.entries, 1 << 18)),
          "Branch targets that cost no penalty; 0 for no such level"},
         {"micro_btb.ways", ways(machine.micro_btb.ways), "Associativity"}});
    declare_caches(machine);
    declare_tlbs(machine);
    declare(machine.paging);
    declare(machine.memory);
    declare(machine.dram);
    add({{"coherence.transfer_latency", cycles(machine.coherence.transfer_latency),
          "Cycles for a line that another core owns"},
         {"coherence.invalidation_latency", cycles(machine.coherence.invalidation_latency),
          "Cycles for a store to take a line from those who share it"}});
    return std::move(all_);
  }

 private:
  void add(std::initializer_list<Setting> more) {
    for (const Setting& setting : more) {
      all_.push_back(setting);
      if (const auto* choice = std::get_if<Choice>(&setting.target)) add_plugin_settings(setting.key, *choice);
    }
  }

  /// All the plug-ins among the choices get their settings, so that the order in which a user gives them is free.
  void add_plugin_settings(const std::string& key, const Choice& choice) {
    if (!choice.may_name_plugin) return;
    for (const std::string& name : choice.names) {
      const auto plugin = catalog_.plugin_settings.find(name);
      if (plugin == catalog_.plugin_settings.end()) continue;
      for (const PluginSetting& own : plugin->second) {
        const std::string own_key = key.substr(0, key.find('.') + 1) + name + "." + own.name;
        uint64_t& value = plugin_settings_->try_emplace(own_key, own.default_value).first->second;
        const bool is_used = name == choice.chosen;
        all_.push_back({own_key, Number{&value, own.min_value, own.max_value, own.power_of_two}, own.description,
                        is_used ? "" : key + " is " + choice.chosen, !is_used && value == own.default_value});
      }
    }
  }

  void declare(Core& core) {
    add({{"core.count", entries(core.count, max_cores), "Cores; the same as --cores"},
         {"core.clock_mhz", entries(core.clock_mhz, 100'000),
          "Turns cycles into simulated seconds, and DRAM's times into cycles"},
         {"core.fetch_width", width(core.fetch_width), "Instructions fetched per cycle"},
         {"core.fetch_block", or_zero(block_size(core.fetch_block, 4, 4096)),
          "Bytes of the aligned block from which a cycle's instructions come; 0 for no such limit"},
         {"core.fetch_queue", entries(core.fetch_queue, max_window - 1), "Instructions between fetch and dispatch"},
         {"core.target_queue", or_zero(entries(core.target_queue, 64)),
          "Fetch groups that prediction may run ahead of fetch, and prefetch; with 0, they are one stage"},
         {"core.loop_buffer", or_zero(entries(core.loop_buffer, 512)),
          "Instructions in a loop whose branch costs fetch nothing; 0 for no such buffer"},
         {"core.loop_buffer_width", or_zero(width(core.loop_buffer_width)),
          "Instructions of one iteration that it gives in a cycle; with 0, it runs iterations together"},
         {"core.taken_branches", width(core.taken_branches), "Predicted-taken branches fetched per cycle"},
         {"core.line_penalty", or_zero(cycles(core.line_penalty)),
          "Cycles that fetch idles on coming to another line; with 0, it goes straight on"},
         {"core.front_end_depth", cycles(core.front_end_depth), "Cycles from fetch to dispatch"},
         {"core.redirect_penalty", cycles(core.redirect_penalty), "Cycles that fetch idles after a redirect"},
         {"core.recovery_delay", or_zero(cycles(core.recovery_delay)),
          "Cycles from a mispredicted branch's commit to the next dispatch; 0 not to wait for it"},
         {"core.serializing_penalty", or_zero(cycles(core.serializing_penalty)),
          "Cycles that fetch idles after a CSR access or a fence, which drains the pipeline; with 0, neither does"},
         {"core.decode_penalty", or_zero(cycles(core.decode_penalty)),
          "Cycles until decode finds a target that the BTB lacks; with 0, dispatch does"},
         {"core.dispatch_width", width(core.dispatch_width), "Instructions dispatched per cycle"},
         {"core.issue_width", width(core.issue_width), "Operations issued per cycle"},
         {"core.issue_order", one_of(core.issue_order, {"favoured", "oldest", "in_order"}), "What issues first"},
         {"core.late_alu_delay", or_zero(entries(core.late_alu_delay, 8)),
          "Cycles by which an in-order core's second ALUs follow its first; 0 for none"},
         {"core.late_fpu_delay", or_zero(entries(core.late_fpu_delay, 8)),
          "Cycles by which its floating-point units follow its first ALUs"},
         {"core.eliminates_moves", &core.eliminates_moves, "Whether renaming alone performs a move between registers"},
         {"core.commit_width", width(core.commit_width), "Instructions committed per cycle"},
         {"core.rob", entries(core.rob, max_window - 1), "Entries in the reorder buffer"},
         {"core.issue_queue", queue(core.issue_queue), "Instructions waiting to issue; 0 for no limit"},
         {"core.whole_accesses", &core.whole_accesses,
          "Whether a load or a store issues as one, and stays in that queue until it is done"},
         {"core.lsq", queue(core.lsq), "Entries in a queue that loads and stores share; 0 for none"},
         {"core.load_queue", queue(core.load_queue), "Loads until they commit; 0 for no limit"},
         {"core.store_queue", queue(core.store_queue), "Stores until their line is there; 0 for no limit"},
         {"core.integer_registers", registers(core.integer_registers), "Physical registers; 0 for no limit"},
         {"core.float_registers", registers(core.float_registers), "Physical registers; 0 for no limit"},
         {"core.forward_latency", cycles(core.forward_latency), "Cycles for a load that a store feeds"},
         {"core.forward_retry", or_zero(entries(core.forward_retry, 64)),
          "Further cycles for a load that has had to wait for the data of that store"},
         {"core.store_interlock", or_zero(entries(core.store_interlock, 64)),
          "Cycles from the issue of a store until a load of its bytes may issue; 0 for no such wait"},
         {"core.store_merge", or_zero(block_size(core.store_merge, 2, 4096)),
          "Stores in a row to an aligned block of so many bytes take one port between them; 0 for a port each"},
         {"core.partial_overlap_waits", &core.partial_overlap_waits,
          "Whether a load that a store feeds only in part waits until that store is in the cache"},
         {"core.split_penalty", or_zero(cycles(core.split_penalty)),
          "Further cycles for an access that crosses a line; with 0, it uses only its first"},
         {"core.software_prefetch", &core.software_prefetch, "Whether prefetch.r, prefetch.w and prefetch.i act"},
         {"core.wrong_path", &core.wrong_path, "Whether instructions after a mispredicted branch are dispatched"},
         {"core.wrong_path_fills", one_of(core.wrong_path_fills, {"all_levels", "first_level"}),
          "The caches and TLBs that keep what the wrong path reads"},
         {"core.extended_counters", &core.extended_counters,
          "Whether to count top-down slots, stalls, occupancy and traffic, which slows the simulation"}});
  }

  void declare(Fusion& fusion) {
    add({{"fusion.constant", &fusion.constant, "lui or auipc, then addi or addiw"},
         {"fusion.zero_extend", &fusion.zero_extend, "slli, then srli"},
         {"fusion.shift_add", &fusion.shift_add, "slli by up to 3, then add"},
         {"fusion.indexed_load", &fusion.indexed_load, "add, then a load without an offset"},
         {"fusion.far_address", &fusion.far_address, "lui or auipc, then a load or jalr"}});
  }

  void declare_queues(Machine& machine) {
    for (size_t index = 0; index < machine.queues.size(); ++index) {
      const std::string name = "queue" + std::to_string(index + 1);
      IssueQueue& issue_queue = machine.queues.at(index);
      // A store takes two entries of a queue that has the units for both its halves.
      add({{name + ".ports", &issue_queue.ports,
            index == 0 ? "An issue queue's ports, such as 'alu+branch alu+mul'; any replace the pools in [units]"
                       : "Another issue queue's ports"},
           {name + ".entries", Number{&issue_queue.entries, 2, max_window}, "Operations waiting for those ports"}});
    }
  }

  void declare(Units& units) {
    add({{"units.integer", width(units.integer), "Integer ALUs, which also resolve branches"},
         {"units.multiply", width(units.multiply), "Integer multiply and divide units"},
         {"units.address", or_zero(width(units.address)),
          "Address adders; with 0, a load or a store takes an ALU and issues twice"},
         {"units.memory", width(units.memory), "Ports to the data cache"},
         {"units.float_add", width(units.float_add), "Floating-point adders, which also move, compare and convert"},
         {"units.float_multiply", width(units.float_multiply),
          "Floating-point multiply, divide and square root units"}});
  }

  void declare(Operations& operations) {
    const std::initializer_list<std::pair<std::string, Timing*>> timings{
        {"integer", &operations.integer},         {"multiply", &operations.multiply},
        {"divide", &operations.divide},           {"float_add", &operations.float_add},
        {"float_other", &operations.float_other}, {"float_multiply", &operations.float_multiply},
        {"float_fused", &operations.float_fused}, {"float_divide", &operations.float_divide},
        {"float_sqrt", &operations.float_sqrt}};
    for (const auto& [name, timing] : timings)
      add({{"latency." + name, cycles(timing->latency), "Cycles until a dependant can issue"}});
    add({{"latency.quotient_bits", or_zero(width(operations.quotient_bits)),
          "An integer divide takes one more cycle for so many bits of its quotient; with 0, it takes none"}});
    add({{"latency.float_accumulate", or_zero(cycles(operations.float_accumulate)),
          "Of a fused multiply-add that adds to the result of another; 0 for the same as any"},
         {"latency.integer_conversion", or_zero(cycles(operations.integer_conversion)),
          "Between an integer and a floating-point number; 0 for the same as float_other"},
         {"latency.float_load", or_zero(cycles(operations.float_load)),
          "Further cycles for a load into a floating-point register"}});
    SingleLatencies& single = operations.single;
    const std::initializer_list<std::pair<std::string, uint64_t*>> singles{{"add", &single.add},
                                                                           {"multiply", &single.multiply},
                                                                           {"fused", &single.fused},
                                                                           {"divide", &single.divide},
                                                                           {"sqrt", &single.sqrt}};
    for (const auto& [name, latency] : singles)
      add({{"latency.single_" + name, or_zero(cycles(*latency)), "In single precision; 0 for the same as in double"}});
    for (const auto& [name, timing] : timings)
      add({{"occupancy." + name, cycles(timing->occupancy), "Cycles until the unit is free; 1 is pipelined"}});
  }

  void declare(VectorUnit& unit) {
    const auto pipes = [](uint64_t& field) { return entries(field, max_vector_pipes); };
    const auto short_time = [](uint64_t& field) { return entries(field, 250); };
    add({{"vector.length", or_zero({&unit.length, isa::min_vector_length, isa::max_vector_length, true}),
          "Bits in a register (VLEN); 0 for no V extension"},
         {"vector.datapath", Number{&unit.datapath, 32, isa::max_vector_length, true},
          "Bits that a pipe takes at once, which is one beat"},
         {"vector.pipes", pipes(unit.pipes), "Arithmetic pipes"},
         {"vector.load_pipes", pipes(unit.load_pipes), "Each also needs one of units.memory"},
         {"vector.store_pipes", pipes(unit.store_pipes), "A store needs one of units.memory only when it commits"},
         {"vector.split_width", width(unit.split_width), "Arithmetic micro-operations that enter the queue per cycle"},
         {"vector.queue", entries(unit.queue, 256), "Micro-operations waiting to issue"},
         {"vector.renaming", &unit.renaming,
          "Without it, micro-operations issue in program order, and wait for the last write to their destination"},
         // The minimum is the architectural registers and the largest group.
         {"vector.registers", or_zero({&unit.registers, 40, 2 * max_window}), "Physical registers; 0 for no limit"},
         {"vector.chaining", &unit.chaining, "Whether a result can be used before its whole instruction is done"},
         {"vector.strided_occupancy", short_time(unit.strided_occupancy), "Cycles of a pipe for each strided element"},
         {"vector.indexed_occupancy", short_time(unit.indexed_occupancy), "Cycles of a pipe for each indexed element"},
         {"vector.segment_fields", entries(unit.segment_fields, 8),
          "Segments with more fields are transposed one element in each cycle"}});
    for (size_t index = 0; const auto& [name, what] : vector_work_names) {
      VectorTiming& timing = unit.timings.at(index++);
      const std::string key = "vector." + std::string(name);
      add({{key + "_latency", short_time(timing.latency), "Cycles for " + std::string(what)},
           {key + "_occupancy", short_time(timing.occupancy), "Cycles of a pipe for each beat of that"},
           {key + "_pipes", or_zero(pipes(timing.pipes)), "How many of the pipes do that; 0 for all"}});
    }
  }

  void declare(Predictor& predictor) {
    add({{"predictor.kind", one_of(predictor.kind, catalog_.predictors), "Predicts the direction of branches"},
         {"predictor.counters", table_size(predictor.counters, 1 << 22),
          "Two-bit counters of bimodal, gshare, bi_mode, tournament and tage"},
         {"predictor.history", Number{&predictor.history, 1, 32},
          "Bits of history of gshare, bi_mode, two_level and tournament"},
         {"predictor.history_registers", table_size(predictor.history_registers, 1 << 16),
          "Of two_level and tournament; 1 is a global history"},
         {"predictor.pattern_counters", table_size(predictor.pattern_counters, 1 << 22),
          "Second-level counters of two_level and tournament"},
         {"predictor.hashes_history", &predictor.hashes_history, "Whether those two XOR the history with the address"},
         {"predictor.block", block_size(predictor.block, 2, 256),
          "Aligned bytes of code that bi_mode cannot tell apart"},
         {"predictor.choosers", table_size(predictor.choosers, 1 << 22),
          "Counters with which tournament and bi_mode choose"},
         {"predictor.tagged_tables", entries(predictor.tagged_tables, 12), "Of tage"},
         {"predictor.tagged_entries", table_size(predictor.tagged_entries, 1 << 16), "In each of those"},
         {"predictor.tagged_history", Number{&predictor.tagged_history, 4, 64},
          "Bits of history for the last of those"},
         {"predictor.indirect", one_of(predictor.indirect, catalog_.indirect_predictors),
          "Predicts the targets of indirect jumps"},
         {"predictor.indirect_entries", or_zero(table_size(predictor.indirect_entries, 1 << 16)),
          "In each of the four tables of basic; with 0, the BTB predicts them"},
         {"predictor.return_stack", Number{&predictor.return_stack, 0, 1024}, "Entries; with 0, returns use the BTB"},
         {"predictor.return_penalty", or_zero(cycles(predictor.return_penalty)),
          "Cycles that prediction idles after taking a target from that stack"},
         {"predictor.repairs_returns", &predictor.repairs_returns,
          "Whether a redirect restores the return stack's contents, and not only its top"}});
  }

  void declare_caches(Machine& machine) {
    const std::initializer_list<std::pair<std::string, Cache*>> caches{
        {"l1i", &machine.l1i}, {"l1d", &machine.l1d}, {"l2", &machine.l2}, {"l3", &machine.l3}};
    for (const auto& [name, cache] : caches) {
      const bool is_optional = cache == &machine.l2 || cache == &machine.l3;
      add({{name + ".size", Number{&cache->size, 1, uint64_t{1} << 28, false, true, is_optional},
            is_optional ? "Capacity; 0 for no such cache" : "Capacity"},
           {name + ".ways", ways(cache->ways), "Associativity"},
           {name + ".line", block_size(cache->line, 1, 4096), "Bytes per line"},
           {name + ".replacement", one_of(cache->replacement, catalog_.replacements), "Which line a miss evicts"}});
      if (!is_optional) add({{name + ".perfect", &cache->is_perfect, "Whether every access hits"}});
      if (cache == &machine.l1i) {  // Fetch is pipelined, so a hit has no latency.
        add({{"l1i.source", one_of(machine.fetch_source, {"l2", "l1d", "memory"}), "What serves its misses"}});
      } else {
        add({{name + ".latency", cycles(cache->latency), "Cycles for a hit, those of the levels above included"},
             {name + ".writeback_penalty", or_zero(cycles(cache->writeback_penalty)),
              "Cycles that a miss waits for a dirty victim to leave"}});
      }
      add({{name + ".mshrs", or_zero(entries(cache->mshrs, 1024)), "Outstanding misses; 0 for no limit"}});
      if (cache == &machine.l1d)
        add({{"l1d.blocking", &cache->is_blocking, "Whether hits too wait while all MSHRs are busy"}});
      if (is_optional) {
        add({{name + ".inclusion", one_of(cache->inclusion, {"neither", "inclusive", "exclusive"}),
              "Of the caches above"},
             {name + ".bandwidth", or_zero(entries(cache->bandwidth, 4096)),
              "Bytes per cycle between a slice and the caches above; 0 for no limit"},
             {name + ".slices", entries(cache->slices, 256), "Parts that each have that bandwidth"}});
      }
      declare(name, cache->prefetcher);
    }
  }

  void declare(const std::string& cache, Prefetcher& prefetcher) {
    add({{cache + ".prefetcher", one_of(prefetcher.kind, catalog_.prefetchers), "Learns from this cache's accesses"},
         {cache + ".prefetch_distance", entries(prefetcher.distance, 255), "Lines or strides that it runs ahead"},
         {cache + ".prefetch_degree", entries(prefetcher.degree, 16), "The most lines that it asks for at once"},
         {cache + ".prefetch_entries", table_size(prefetcher.entries, 1 << 14), "Streams that it can follow"},
         {cache + ".prefetch_translates", &prefetcher.translates,
          "Whether it sees virtual addresses, and so goes on past the end of a page"}});
    if (cache != "l3")
      add({{cache + ".prefetch_into", one_of(prefetcher.into, {"own", "l2", "l3"}), "The cache that it fills"}});
  }

  void declare_tlbs(Machine& machine) {
    const std::initializer_list<std::pair<std::string, Tlb*>> tlbs{
        {"itlb", &machine.itlb}, {"dtlb", &machine.dtlb}, {"l2tlb", &machine.l2tlb}};
    for (const auto& [name, tlb] : tlbs) {
      const bool is_first = tlb != &machine.l2tlb;
      add({{name + ".entries", Number{&tlb->entries, 1, 1 << 16, false, false, !is_first},
            is_first ? "Pages" : "Pages, for both first levels; 0 for no such TLB"},
           {name + ".ways", ways(tlb->ways), "Associativity"},
           {name + ".page", block_size(tlb->page, 256, 1 << 30), "Bytes per page"},
           {name + ".replacement", one_of(tlb->replacement, catalog_.replacements), "Which page a miss evicts"},
           {name + ".miss_latency", or_zero(cycles(tlb->miss_latency)),
            is_first ? "Cycles for a miss, if any second level has the page" : "Further cycles if it has not"}});
      if (is_first) add({{name + ".overlaps", &tlb->overlaps, "Whether the cache goes ahead during a miss"}});
    }
  }

  void declare(Paging& paging) {
    add({{"paging.mode", one_of(paging.mode, {"none", "sv39", "sv48"}),
          "With page tables, caches see physical addresses and a TLB miss walks"},
         {"paging.seed", Number{&paging.seed, 0, 1 << 30}, "Chooses the frame of each page"},
         {"paging.contiguous", block_size(paging.contiguous, 4096, 1 << 30),
          "Aligned blocks of 4 KiB pages that stay together in physical memory"},
         {"paging.huge_percent", Number{&paging.huge_percent, 0, 100}, "The share of memory that is in 2 MiB pages"},
         {"paging.zero_page", &paging.zero_page,
          "Whether pages that have never been written share a frame, as in Linux"},
         {"paging.walks", entries(paging.walks, 64), "Page walks in flight"},
         {"paging.walk_cache", or_zero(entries(paging.walk_cache, 1024)),
          "Entries of the upper tables that the walker keeps; 0 for none"},
         {"paging.source", one_of(paging.source, {"l1d", "l2"}), "The cache through which a walk reads"}});
  }

  void declare(Dram& dram) {
    add({{"dram.standard", one_of(dram.standard, {"none", "ddr4_2400", "ddr4_3200", "ddr5_4800", "lpddr4_3200"}),
          "A controller for it replaces [memory]"},
         {"dram.channels", entries(dram.channels, 32), "Each has its own queues and bus; a DDR5 module has two"},
         {"dram.ranks", entries(dram.ranks, 8), "On each channel"},
         {"dram.interleave", block_size(dram.interleave, 64, 4096),
          "Consecutive bytes in one row; the next are in the next channel, and then the next bank group"},
         {"dram.hashes_banks", &dram.hashes_banks, "Whether the row's number permutes the channels and the banks"},
         {"dram.path_ns", Number{&dram.path_ns, 0, 10'000}, "Nanoseconds from the core to the controller and back"},
         {"dram.read_queue", entries(dram.read_queue, 256), "Reads that a channel's scheduler chooses from"},
         {"dram.write_queue", entries(dram.write_queue, 256), "Writes that wait in a channel"},
         {"dram.drain_start_percent", entries(dram.drain_start_percent, 100),
          "Writes go before reads once their queue is this full"},
         {"dram.drain_stop_percent", Number{&dram.drain_stop_percent, 0, 99}, "They do so until it is only this full"},
         {"dram.write_gap_ns", Number{&dram.write_gap_ns, 0, 10'000},
          "Otherwise they go once there has been no read for so many nanoseconds"},
         {"dram.row_hit_cap", entries(dram.row_hit_cap, 1024),
          "After so many accesses to a row, no more go ahead of an older request for another"},
         {"dram.row_timeout_ns", Number{&dram.row_timeout_ns, 0, 1'000'000},
          "Nanoseconds after which an unused row is closed; with 0, it stays open"},
         {"dram.refresh", one_of(dram.refresh, {"periodic", "flexible", "off"}), "When a rank is refreshed"}});
  }

  void declare(MainMemory& memory) {
    add({{"memory.latency", cycles(memory.latency), "Cycles for the first chunk of a line, in an open row"},
         {"memory.chunk_latency", Number{&memory.chunk_latency, 0, 1000}, "Cycles for each later chunk"},
         {"memory.width", block_size(memory.width, 1, 4096), "Bytes per chunk"},
         {"memory.burst", Number{&memory.burst, 0, 1000}, "Cycles that a line holds the bus; 0 for no limit"},
         {"memory.banks", or_zero(table_size(memory.banks, 1024)), "Each has one open row; with 0, all rows are open"},
         {"memory.row", block_size(memory.row, 8, 1 << 20), "Bytes per row"},
         {"memory.row_miss_latency", cycles(memory.row_miss_latency), "Further cycles to open another row"}});
  }

  const Catalog& catalog_;
  std::map<std::string, uint64_t>* plugin_settings_ = nullptr;
  std::vector<Setting> all_;
};

}  // namespace

std::vector<Setting> declare(Machine& machine, const Catalog& catalog, bool with_little) {
  std::vector<Setting> all = Declarer(catalog).declare(machine);
  all.push_back({"little.count", or_zero(entries(machine.little.count, max_cores - 1)),
                 "How many of the cores are of a second kind, whose settings are then listed too"});
  if (!with_little) return all;
  for (Setting& setting : Declarer(catalog).declare(little_settings(machine))) {
    if (!is_private_to_core(setting.key)) continue;
    setting.key.insert(0, little_prefix);
    all.push_back(std::move(setting));
  }
  return all;
}

}  // namespace tdsim::machine
