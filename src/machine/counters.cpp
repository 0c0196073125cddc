#include "tdsim/machine/counters.hpp"

#include <algorithm>

namespace tdsim::machine {
namespace {

// clang-format off
/// Layout 1 stored counters without their names, in this order.
constexpr auto names_in_layout_1 = std::to_array<std::string_view>({
    "instructions", "cycles", "digest", "front_end", "branches", "dependences", "l1d", "l2", "l3", "memory",
    "dtlb", "coherence", "idle", "core.loads", "core.stores", "core.forwarded_loads",
    "core.wrong_path_instructions", "core.replays", "predictor.branches", "predictor.mispredictions",
    "predictor.misfetches", "l1i.accesses", "l1i.misses", "l1d.accesses", "l1d.misses", "l1d.writebacks",
    "l1d.prefetches", "l1d.useful_prefetches", "l2.accesses", "l2.misses", "l2.writebacks", "l2.prefetches",
    "l2.useful_prefetches", "l3.accesses", "l3.misses", "l3.writebacks", "itlb.accesses", "itlb.misses",
    "dtlb.accesses", "dtlb.misses", "l2tlb.accesses", "l2tlb.misses", "memory.reads", "memory.row_misses",
    "coherence.transfers", "coherence.invalidations", "region.cycles"});
// clang-format on

/// Returns the size of the list if there is no such counter.
size_t index_of_counter(std::string_view name) {
  return static_cast<size_t>(std::ranges::find(counter_list, name, &CounterInfo::name) - counter_list.begin());
}

bool first_core_has(const Machine& machine, Part part) {
  const Core& core = machine.core;
  const auto is_inclusive = [](const Cache& cache) {
    return cache.exists() && cache.inclusion == Inclusion::inclusive;
  };
  switch (part) {
    case Part::core: return true;
    case Part::store_sets: return machine.store_sets.entries != 0;
    case Part::l1i_prefetcher: return machine.prefetches_into(machine.l1i);
    case Part::l1d_prefetcher: return machine.prefetches_into(machine.l1d);
    case Part::l2: return machine.l2.exists();
    case Part::l2_prefetcher: return machine.prefetches_into(machine.l2);
    case Part::l3: return machine.l3.exists();
    case Part::l3_prefetcher: return machine.prefetches_into(machine.l3);
    case Part::inclusive_cache: return is_inclusive(machine.l2) || is_inclusive(machine.l3);
    case Part::l2tlb: return machine.l2tlb.entries != 0;
    case Part::paging: return machine.paging.exists();
    case Part::banks: return machine.has_banks();
    case Part::dram: return machine.dram.exists();
    case Part::splits: return core.split_penalty != 0;
    case Part::partial_overlaps: return core.partial_overlap_waits;
    case Part::btb_penalty: return machine.btb.penalty != 0;
    case Part::loop_buffer: return core.loop_buffer != 0;
    case Part::fusion: return machine.fusion.any();
    case Part::move_elimination: return core.eliminates_moves;
    case Part::late_alus: return core.late_alu_delay != 0 && core.issue_order == IssueOrder::in_order;
    case Part::extended: return core.extended_counters;
    case Part::extended_l2: return core.extended_counters && machine.l2.exists();
    case Part::extended_l3: return core.extended_counters && machine.l3.exists();
    case Part::extended_target_queue: return core.extended_counters && core.target_queue != 0;
    case Part::vector_unit: return machine.vector.exists();
    case Part::several_cores: return core.count > 1;
    case Part::none: return false;
  }
  return false;
}

}  // namespace

bool has(const Machine& machine, Part part) {
  return first_core_has(machine, part) ||
         (machine.little.count != 0 && first_core_has(machine.of_core(machine.core.count - 1), part));
}

Counters::ByName Counters::by_name() const {
  ByName named;
  for (size_t index = 0; index < values.size(); ++index) named.emplace_back(counter_list[index].name, values[index]);
  return named;
}

Counters::ByName Counters::by_name_in_layout_1() const {
  ByName named;
  for (const std::string_view name : names_in_layout_1) {
    const size_t index = index_of_counter(name);
    named.emplace_back(name, index < values.size() ? values[index] : 0);
  }
  return named;
}

void Counters::assign(const ByName& stored) {
  for (const auto& [name, value] : stored) {
    if (const size_t index = index_of_counter(name); index < values.size() && values[index] != value)
      values[index] = value;
  }
}

}  // namespace tdsim::machine
