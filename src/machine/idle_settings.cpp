// Finds the settings that have no effect in a machine, so that a user who changes one gets a warning.
#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <initializer_list>

#include "declarations.hpp"
#include "little_cores.hpp"
#include "tdsim/machine/settings.hpp"

namespace tdsim::machine {
namespace {

using Keys = std::initializer_list<std::string>;

class IdleSettingFinder {
 public:
  IdleSettingFinder(const Machine& machine, const Catalog& catalog)
      : machine_(machine), catalog_(catalog), settings_(settings_of(machine, catalog)) {}

  std::vector<IdleSetting> find(bool is_timed) {
    if (!is_timed) find_timing_settings();
    find_in_caches();
    find_in_tlbs_and_memory();
    find_in_predictor();
    find_in_core();
    find_in_issue();
    find_in_vector_unit();
    find_in_unused_plugins();
    return std::move(idle_);
  }

 private:
  /// If the condition holds, marks the keys as idle. A key that ends in a dot or an underscore is a prefix. A setting
  /// keeps the first reason that it is given.
  void idle_if(bool condition, Keys keys, const std::string& reason, Keys exceptions = {}, bool is_clamped = false) {
    for (const SettingValue& setting : settings_) {
      const auto matches = [&own = setting.key](const std::string& key) {
        return key.ends_with('.') || key.ends_with('_') ? own.starts_with(key) : own == key;
      };
      if (condition && std::ranges::any_of(keys, matches) && std::ranges::none_of(exceptions, matches) &&
          std::ranges::count(idle_, setting.key, &IdleSetting::key) == 0)
        idle_.push_back({setting.key, reason, is_clamped});
    }
  }
  void clamp_if_above(const std::string& key, uint64_t value, uint64_t max_value, std::string_view limiting_key) {
    idle_if(value > max_value, {key}, fmt::format("{} allows no more than {}", limiting_key, max_value), {}, true);
  }

  bool is_plugin(const std::string& name) const { return catalog_.plugin_settings.contains(name); }

  void find_in_unused_plugins() {
    Machine copy = machine_;
    for (const Setting& setting : declare(copy, catalog_, false)) {
      if (!setting.why_unused.empty() && std::ranges::count(idle_, setting.key, &IdleSetting::key) == 0)
        idle_.push_back({setting.key, setting.why_unused});
    }
  }

  void find_timing_settings() {
    const std::string reason = "this run has no timing";
    idle_if(
        true,
        {"core.", "fusion.", "units.", "latency.", "occupancy.", "store_sets.", "memory.", "dram.", "coherence.",
         "little."},
        reason,
        {"core.count", "core.split_penalty", "core.software_prefetch", "memory.banks", "memory.row", "dram.standard"});
    idle_if(true,
            {"predictor.repairs_returns", "predictor.return_penalty", "btb.penalty", "micro_btb.", "paging.walks",
             "l1d.blocking"},
            reason);
    idle_if(true, {"vector."}, reason, {"vector.length"});
    for (size_t queue = 1; queue <= max_issue_queues; ++queue) idle_if(true, {fmt::format("queue{}.", queue)}, reason);
    for (const std::string part : {"l1i", "l1d", "l2", "l3", "itlb", "dtlb", "l2tlb"}) {
      idle_if(true,
              {part + ".latency", part + ".mshrs", part + ".bandwidth", part + ".slices", part + ".miss_latency",
               part + ".overlaps", part + ".writeback_penalty"},
              reason);
    }
  }

  void find_in_caches() {
    const std::initializer_list<std::pair<std::string, const Cache&>> caches{
        {"l1i", machine_.l1i}, {"l1d", machine_.l1d}, {"l2", machine_.l2}, {"l3", machine_.l3}};
    for (const auto& [name, cache] : caches) {
      idle_if(!cache.exists(), {name + "."}, name + ".size is 0", {name + ".size"});
      idle_if(cache.is_perfect,
              {name + ".size", name + ".ways", name + ".replacement", name + "." + cache.replacement + ".",
               name + ".source"},
              name + " is perfect");
      idle_if(cache.ways == 1, {name + ".replacement"}, name + " has one way");
      idle_if(cache.bandwidth == 0, {name + ".slices"}, name + ".bandwidth is 0");
      idle_if(!cache.prefetcher.exists(), {name + ".prefetch_"}, name + ".prefetcher is none");
      idle_if(is_plugin(cache.prefetcher.kind),
              {name + ".prefetch_distance", name + ".prefetch_degree", name + ".prefetch_entries"},
              cache.prefetcher.kind + " has settings of its own");
      idle_if(cache.prefetcher.kind == "next_line", {name + ".prefetch_distance"},
              "next_line goes by the degree alone");
      if (cache.prefetcher.kind == "stride" || cache.prefetcher.kind == "stream")
        clamp_if_above(name + ".prefetch_degree", cache.prefetcher.degree, cache.prefetcher.distance,
                       name + ".prefetch_distance");
    }
  }

  void find_in_tlbs_and_memory() {
    idle_if(machine_.l2tlb.entries == 0, {"l2tlb."}, "l2tlb.entries is 0", {"l2tlb.entries"});
    const std::initializer_list<std::pair<std::string, const Tlb&>> tlbs{
        {"itlb", machine_.itlb}, {"dtlb", machine_.dtlb}, {"l2tlb", machine_.l2tlb}};
    for (const auto& [name, tlb] : tlbs) idle_if(tlb.ways == 1, {name + ".replacement"}, name + " has one way");
    idle_if(!machine_.paging.exists(), {"paging."}, "paging.mode is none", {"paging.mode"});
    idle_if(machine_.paging.exists(), {"itlb.overlaps", "dtlb.overlaps"}, "a cache needs the physical address");
    idle_if(machine_.paging.huge_percent == 100, {"paging.contiguous"}, "paging.huge_percent is 100");
    idle_if(machine_.l1d.mshrs == 0, {"l1d.blocking"}, "l1d.mshrs is 0");
    idle_if(!machine_.dram.exists(), {"dram."}, "dram.standard is none", {"dram.standard"});
    idle_if(machine_.dram.exists(), {"memory."}, "dram.standard gives the machine a DRAM controller");
    const MainMemory& memory = machine_.memory;
    idle_if(memory.banks == 0, {"memory.row", "memory.row_miss_latency"}, "memory.banks is 0");
    idle_if(memory.chunk_latency == 0, {"memory.width"}, "memory.chunk_latency is 0");
    idle_if(memory.width >= std::max(machine_.last_level().line, machine_.l1i.line), {"memory.chunk_latency"},
            "a line is one chunk of memory.width");
    idle_if(machine_.core.count == 1, {"coherence."}, "there is one core");
  }

  /// The rules name built-in predictors only, since one from `add_predictor` may use any setting.
  void find_in_predictor() {
    const Predictor& predictor = machine_.predictor;
    const auto is = [&predictor](Keys kinds) { return std::ranges::count(kinds, predictor.kind) != 0; };
    const std::string reason = "predictor.kind is " + predictor.kind;
    idle_if(is({"perfect"}),
            {"predictor.", "btb.", "micro_btb.", "core.wrong_path", "core.decode_penalty", "core.recovery_delay"},
            reason, {"predictor.kind"});
    idle_if(is_plugin(predictor.indirect), {"predictor.indirect_entries"},
            "predictor.indirect is " + predictor.indirect);
    idle_if(is_plugin(machine_.btb.kind), {"btb.entries", "btb.ways"}, "btb.kind is " + machine_.btb.kind);
    const bool is_fixed = is({"static", "taken", "not_taken"}) || is_plugin(predictor.kind);
    idle_if(is_fixed || is({"two_level"}), {"predictor.counters"}, reason);
    idle_if(is_fixed || is({"bimodal", "tage"}), {"predictor.history"}, reason);
    idle_if(is_fixed || is({"bimodal", "gshare", "bi_mode", "tage"}),
            {"predictor.history_registers", "predictor.pattern_counters", "predictor.hashes_history"}, reason);
    idle_if(is_fixed || is({"bimodal", "gshare", "two_level", "tage"}), {"predictor.choosers"}, reason);
    idle_if(is_fixed || is({"bimodal", "gshare", "bi_mode", "two_level", "tournament"}), {"predictor.tagged_"}, reason);
    idle_if(is_fixed || is({"bimodal", "gshare", "two_level", "tournament", "tage"}), {"predictor.block"}, reason);
    idle_if(predictor.return_stack == 0, {"predictor.repairs_returns", "predictor.return_penalty"},
            "predictor.return_stack is 0");
    idle_if(machine_.micro_btb.entries == 0, {"micro_btb.ways"}, "micro_btb.entries is 0");
    idle_if(machine_.btb.penalty == 0, {"micro_btb."}, "btb.penalty is 0");
    const auto bits_in = [](uint64_t entries) { return static_cast<uint64_t>(std::countr_zero(entries)); };
    if (is({"gshare"}))
      clamp_if_above("predictor.history", predictor.history, bits_in(predictor.counters), "predictor.counters");
    if (is({"two_level", "tournament"}))
      clamp_if_above("predictor.history", predictor.history, bits_in(predictor.pattern_counters),
                     "predictor.pattern_counters");
  }

  void find_in_core() {
    const Core& core = machine_.core;
    idle_if(machine_.store_sets.entries == 0, {"store_sets.period", "store_sets.granule"}, "store_sets.entries is 0");
    idle_if(core.loop_buffer == 0, {"core.loop_buffer_width"}, "core.loop_buffer is 0");
    clamp_if_above("core.loop_buffer_width", core.loop_buffer_width, core.fetch_width, "core.fetch_width");
    clamp_if_above("core.fetch_width", core.fetch_width, core.fetch_queue, "core.fetch_queue");
    clamp_if_above("core.dispatch_width", core.dispatch_width, core.rob, "core.rob");
    clamp_if_above("core.commit_width", core.commit_width, core.rob, "core.rob");
    clamp_if_above("core.taken_branches", core.taken_branches, core.fetch_width, "core.fetch_width");
    clamp_if_above("core.issue_queue", core.issue_queue, core.rob, "core.rob");
    clamp_if_above("core.lsq", core.lsq, core.rob, "core.rob");
    clamp_if_above("core.load_queue", core.load_queue, core.rob, "core.rob");
    constexpr uint64_t architectural = 32;
    clamp_if_above("core.integer_registers", core.integer_registers, core.rob + architectural, "core.rob");
    clamp_if_above("core.float_registers", core.float_registers, core.rob + architectural, "core.rob");
  }

  void find_in_issue() {
    idle_if(machine_.core.issue_order != IssueOrder::in_order, {"core.late_"}, "the core is not in order");
    clamp_if_above("core.late_fpu_delay", machine_.core.late_fpu_delay, machine_.core.late_alu_delay,
                   "core.late_alu_delay");
    idle_if(machine_.port_units() != 0, {"units."}, "the issue queues' ports give the units", {"units.memory"});
    for (size_t index = 0; index < max_issue_queues; ++index) {
      const std::string name = fmt::format("queue{}", index + 1);
      idle_if(machine_.queues.at(index).ports.empty(), {name + ".entries"}, name + ".ports is none");
    }
  }

  void find_in_vector_unit() {
    const VectorUnit& unit = machine_.vector;
    idle_if(!unit.exists(), {"vector."}, "vector.length is 0", {"vector.length"});
    idle_if(!unit.renaming, {"vector.registers"}, "vector.renaming is false");
    clamp_if_above("vector.datapath", unit.datapath, unit.length, "vector.length");
    clamp_if_above("vector.split_width", unit.split_width, unit.queue, "vector.queue");
    for (size_t index = 0; index < vector_work_count; ++index)
      clamp_if_above(fmt::format("vector.{}_pipes", vector_work_names.at(index).key), unit.timings.at(index).pipes,
                     unit.pipes, "vector.pipes");
  }

  const Machine& machine_;
  const Catalog& catalog_;
  std::vector<SettingValue> settings_;
  std::vector<IdleSetting> idle_;
};

}  // namespace

std::vector<IdleSetting> idle_settings(const Machine& machine, const Catalog& catalog, bool is_timed) {
  std::vector<IdleSetting> idle = IdleSettingFinder(machine.of_core(0), catalog).find(is_timed);
  const auto add_little = [&idle](IdleSetting setting) {
    if (!is_private_to_core(setting.key)) return;
    setting.key.insert(0, little_prefix);
    if (std::ranges::count(idle, setting.key, &IdleSetting::key) == 0) idle.push_back(std::move(setting));
  };
  for (const SettingValue& setting : settings_of({}, catalog)) {
    if (setting.key.starts_with(little_prefix)) continue;
    if (!is_timed) add_little({setting.key, "this run has no timing"});
    if (machine.little.count == 0) add_little({setting.key, "little.count is 0"});
    if (!machine.l3.exists() && setting.key.starts_with("l2.")) add_little({setting.key, "all cores share the l2"});
  }
  if (machine.little.count != 0)
    std::ranges::for_each(IdleSettingFinder(machine.of_core(machine.core.count - 1), catalog).find(true), add_little);
  return idle;
}

}  // namespace tdsim::machine
