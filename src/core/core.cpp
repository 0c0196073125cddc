#include "sizes.hpp"

namespace tdsim::core {
namespace {

/// Whether it has none of what only a full core models.
bool is_plain(const machine::Machine& machine) {
  const machine::Core& core = machine.core;
  const machine::Predictor& predictor = machine.predictor;
  const uint64_t extras = core.line_penalty | core.decode_penalty | core.issue_queue | core.load_queue |
                          core.store_queue | core.integer_registers | core.float_registers | machine.units.address |
                          machine.store_sets.entries | predictor.indirect_entries | machine.l1d.mshrs |
                          machine.l2.mshrs | machine.l3.mshrs | machine.memory.burst | machine.memory.banks;
  return extras == 0 && !core.whole_accesses && core.front_end_depth == 1 && core.forward_latency == 1 &&
         core.issue_order != machine::IssueOrder::in_order && core.wrong_path_fills == machine::Reach::all_levels &&
         !predictor.repairs_returns && !machine.l1d.prefetcher.exists() && !machine.l2.prefetcher.exists() &&
         machine.itlb.overlaps && machine.dtlb.overlaps;
}

std::unique_ptr<AnyCore> make(const Ingredients& ingredients) {
  const machine::Core& core = ingredients.machine.core;
  const tables::DirectionTable& direction = *ingredients.tables.direction;
  const bool needs_full =
      !is_plain(ingredients.machine) || direction.has_local_histories() || direction.traits().is_perfect;
  if (ingredients.options.uses_largest_build || ingredients.options.take_lifetime) return make_huge_core(ingredients);
  if (core.rob + core.fetch_queue <= SmallWindow::size) {
    if (needs_full) return make_small_core(ingredients);
    return ingredients.seat.agent != nullptr ? make_sharing_core(ingredients) : make_plain_core(ingredients);
  }
  // The scheduler needs a word of slots to spare.
  return core.rob + std::max<uint64_t>(core.fetch_queue, 64) <= LargeWindow::size ? make_large_core(ingredients)
                                                                                  : make_huge_core(ingredients);
}

}  // namespace

std::unique_ptr<Core> make_core(const machine::Machine& machine, guest::Process& process, tables::Tables& tables,
                                const Options& options) {
  return make({machine, process, tables, options});
}

std::unique_ptr<ChipCore> make_chip_core(const machine::Machine& machine, guest::Process& process,
                                         tables::Tables& tables, const Options& options, const Seat& seat) {
  return make({machine, process, tables, options, seat});
}

}  // namespace tdsim::core
