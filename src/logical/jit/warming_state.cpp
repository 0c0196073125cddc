#include "jit/warming_state.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace tdsim::logical::jit {
namespace {

void filter_and_queue(MruFilter& filter, auto& queue, Address pc, uint64_t mark = 0) {
  if (std::exchange(filter.latest[filter.set_of(pc)], filter.tag_of(pc)) == filter.tag_of(pc)) return;
  queue.add(tables::CacheAccess{filter.line_of(pc)}.request().key | mark);
}

}  // namespace

void MruFilter::reset(size_t sets, unsigned shift) {
  line_shift = shift;
  set_bits = std::min(static_cast<unsigned>(std::countr_zero(sets)), max_set_bits);
  std::fill_n(latest.begin(), set_mask() + 1, none);
}

void MruFilter::reset(const tables::CacheTable& cache, unsigned virtual_bits) {
  // Under a policy with no traits even a repeat may change the state. A single entry then filters only consecutive
  // fetches from one line, which Hierarchy skips too.
  const unsigned shift = cache.shape().line_shift;
  const uint64_t mask = cache.shape().set_bits_mask() & low_bits(virtual_bits - std::min(virtual_bits, shift));
  reset(cache.traits() == tables::ReplacementTraits::none ? 1 : mask + 1, shift);
}

void WarmingState::reset(const tables::Tables& tables) {
  using tables::CacheId;
  const tables::AddressMap& map = tables.address_map;
  // If prefetches or invalidations reach the L1I too, a fetch that repeats the latest in its set may still miss.
  const bool is_prefetched = tables.l1i_prefetcher || tables.topology.has_software_prefetch;
  const bool is_invalidated = tables.topology.is_inclusive(CacheId::l2) || tables.topology.is_inclusive(CacheId::l3);
  l1i.reset(*tables.l1i, is_prefetched || is_invalidated ? 0 : map.kept_bits());
  // With page tables, prefetches reach the ITLB, and a huge page is in another set than its address says.
  itlb.reset(*tables.itlb, map.exists() ? 0 : 64);
  btb.reset(std::min(tables.targets.sets(), tables.micro_targets ? tables.micro_targets->sets() : ~size_t{0}), 1);
}

void WarmingState::observe(const Step& step, Warmer& warmer, Timestamp now) {
  if (!step.was_fetched()) return;
  if (warmer.groups().branches && isa::is_transfer(step.instruction.kind)) observe_transfer(step, warmer);
  if (!warmer.groups().memory) return;
  data.is_shadowed() ? filter_and_queue(itlb, code_pages, step.pc) : filter_and_queue(itlb, lines, step.pc, page_mark);
  filter_and_queue(l1i, lines, step.pc, fetch_mark);
  if (warmer.tables().has_memory_plugins() && (step.accessed_memory() || warmer.acts_as_prefetch(step.instruction)))
    lines.add(pc_mark | step.pc.value());
  if (warmer.acts_as_prefetch(step.instruction)) lines.add(access_key(step.pc, step.instruction, step.outcome.address));
  if (isa::is_vector(step.instruction)) observe_vector(step.pc, step.instruction, step.vector_accesses(), warmer);
  if (!step.accessed_memory()) return;
  data.is_shadowed() ? data.access(step.outcome.address, step.instruction.kind != isa::Kind::load, now)
                     : lines.add(access_key(step.pc, step.instruction, step.outcome.address));
  ++totals.data_accesses;
}

void WarmingState::observe_vector(Address pc, const isa::Instruction& instruction,
                                  std::span<const isa::VectorAccess> accesses, const Warmer& warmer) {
  const bool needs_pc = warmer.tables().has_memory_plugins();
  isa::for_each_line(accesses, data.line_shift, [&](Address address) {
    if (needs_pc) lines.add(pc_mark | pc.value());
    lines.add(vector_access_key(pc, instruction, address));
    ++totals.data_accesses;
  });
}

void WarmingState::observe_transfer(const Step& step, Warmer& warmer) {
  const isa::Kind kind = step.instruction.kind;
  const Transfer transfer{Transfer::descriptor_of(step.pc, step.instruction), step.outcome.next_pc};
  ++totals.transfers;
  if (!warmer.learns_branches()) return;
  if (warmer.tables().has_branch_plugins()) {
    const auto [descriptor, target] = ExecutedBranch::of(step);
    branches.add(descriptor);
    return branches.add(target.value());
  }
  if (kind == isa::Kind::branch) {
    branches.add(tables::DirectionTable::outcome(step.pc, step.instruction.immediate < 0, transfer.is_taken()));
    warmer.train_branches(branches.take());  // Translated code may train the same counter next.
  } else if (warmer.uses_return_stack(kind)) {
    if (kind == isa::Kind::function_return) return calls.add(tables::ReturnStack::return_to(transfer.target));
    calls.add(tables::ReturnStack::call_from(step.pc + step.instruction.length));
  }
  if (warmer.uses_indirect_targets(kind)) {
    branches.add(indirect_mark | step.pc.value());
    return branches.add(transfer.target.value());
  }
  if (transfer.is_taken()) {
    btb.latest[btb.set_of(step.pc)] = btb.tag_of(step.pc);
    latest_targets[btb.set_of(step.pc)] = transfer.target;
  }
  if (transfer.is_taken() || transfer.is_indirect()) transfers.add(transfer);
}

void WarmingState::drain_accesses(Warmer& warmer) {
  data.is_shadowed() ? warmer.warm_l1i_and_l2(lines.take()) : warmer.warm_accesses(lines.take());
}

void WarmingState::drain(Warmer& warmer) {
  drain_accesses(warmer);
  warmer.warm_itlb(code_pages.take());
  warmer.tables().has_branch_plugins() ? warmer.train_each(branches.take()) : warmer.train_branches(branches.take());
  warmer.train_calls(calls.take());
  warmer.train_transfers(transfers.take());
  warmer.count(std::exchange(totals, {}));
}

}  // namespace tdsim::logical::jit
