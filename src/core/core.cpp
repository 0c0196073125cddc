#include <algorithm>

#include "sizes.hpp"

namespace tdsim::core {
namespace {

/// Whether the machine uses none of the features that the plain builds leave out.
bool is_plain(const machine::Machine& machine) {
  const machine::Core& core = machine.core;
  const machine::Predictor& predictor = machine.predictor;
  const uint64_t extras = core.line_penalty | core.decode_penalty | core.issue_queue | core.load_queue |
                          core.store_queue | core.integer_registers | core.float_registers | machine.units.address |
                          machine.store_sets.entries | predictor.indirect_entries | machine.l1d.mshrs |
                          machine.l2.mshrs | machine.l3.mshrs | machine.memory.burst | machine.memory.banks;
  const uint64_t front_end = core.target_queue | core.loop_buffer | machine.btb.penalty | core.fetch_block |
                             core.recovery_delay | predictor.return_penalty;
  const machine::Operations& operations = machine.operations;
  const uint64_t micro_ops = core.late_alu_delay | machine.port_units() | operations.quotient_bits |
                             operations.float_load | operations.float_accumulate | operations.integer_conversion;
  const uint64_t memory = core.split_penalty | core.store_interlock | core.forward_retry | core.serializing_penalty |
                          core.store_merge | machine.l2.bandwidth | machine.l3.bandwidth;
  const bool has_flags = core.whole_accesses || core.eliminates_moves || core.partial_overlap_waits ||
                         core.software_prefetch || core.extended_counters || machine.fusion.any() ||
                         predictor.repairs_returns || operations.single.any() || machine.vector.exists() ||
                         machine.extensions.has(isa::ExtensionSet::named("zicboz"));
  const bool prefetches = std::ranges::any_of(tables::line_caches, [&](tables::CacheId cache) {
    return tables::settings_of(cache, machine).prefetcher.exists();
  });
  return (extras | front_end | micro_ops | memory) == 0 && !has_flags && !prefetches &&
         tables::plugins_in(machine).empty() && core.front_end_depth == 1 && core.forward_latency == 1 &&
         core.issue_order != machine::IssueOrder::in_order &&
         core.wrong_path_fills == machine::WrongPathFills::all_levels && machine.itlb.overlaps &&
         machine.dtlb.overlaps && !machine.paging.exists() && !machine.dram.exists();
}

/// Whether the machine has each feature that the core tests with `Build::usual`, and none that it tests with `rare` or
/// `classic`.
bool is_usual(const machine::Machine& machine) {
  const machine::Core& core = machine.core;
  const machine::Operations& operations = machine.operations;
  const uint64_t front_end = core.fetch_block | core.loop_buffer_width | core.line_penalty | core.recovery_delay |
                             core.serializing_penalty | machine.predictor.return_penalty;
  const uint64_t back_end = core.issue_queue | core.lsq | core.late_alu_delay | operations.float_accumulate |
                            operations.integer_conversion | operations.float_load;
  const uint64_t memory = core.store_interlock | core.store_merge | (machine.store_sets.granule - 1);
  const bool has_rare_flags = core.whole_accesses || operations.single.any() || machine.l1d.is_blocking ||
                              machine.paging.zero_page || core.issue_order != machine::IssueOrder::oldest ||
                              core.wrong_path_fills != machine::WrongPathFills::all_levels;
  return core.target_queue != 0 && machine.port_units() != 0 && machine.store_sets.entries != 0 &&
         (front_end | back_end | memory) == 0 && !has_rare_flags;
}

/// Makes the smallest build that can simulate the machine.
std::unique_ptr<AnyCore> make(const CoreParams& params, guest::Process& process) {
  const machine::Core& core = params.machine.core;
  const tables::DirectionTable& direction = *params.tables.direction;
  const bool has_rare_predictor = direction.has_local_histories() || direction.traits().is_perfect;
  if (params.options.uses_largest_build || params.options.on_trace) return make_huge_core(params, process);
  if (params.machine.window() <= SmallRob::size) {
    if (has_rare_predictor || !is_plain(params.machine)) return make_small_core(params, process);
    return params.context.agent != nullptr ? make_plain_chip_core(params, process) : make_plain_core(params, process);
  }
  // `Scheduler::find_ready` needs 64 entries of a multi-word ring to stay outside the ROB.
  if (std::max(params.machine.window(), core.rob + 64) > LargeRob::size) return make_huge_core(params, process);
  const bool is_lone = params.context.store_order == nullptr && params.context.agent == nullptr;
  return is_lone && !has_rare_predictor && is_usual(params.machine) ? make_usual_core(params, process)
                                                                    : make_large_core(params, process);
}

}  // namespace

std::unique_ptr<Core> make_core(const machine::Machine& machine, guest::Process& process, tables::Tables& tables,
                                const Options& options) {
  return make({machine, tables, options}, process);
}

std::unique_ptr<ChipCore> make_chip_core(const machine::Machine& machine, guest::Process& process,
                                         tables::Tables& tables, const Options& options, const CoreContext& context) {
  return make({machine, tables, options, context}, process);
}

}  // namespace tdsim::core
