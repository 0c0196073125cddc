// The vector unit's loads and stores: their order with other stores, and their way through the memory system.
#include <algorithm>

#include "vector/unit.hpp"

namespace tdsim::core {
namespace {

/// The unit is compiled once, so it tests for every feature of the memory system.
using AnyBuild = Build<Features::any>;

}  // namespace

MemoryAccess VectorUnit::access_of(const Operation& op) const {
  const Instruction& instruction = instructions_[op.instruction];
  return {op.timing.address, op.timing.size, instruction.entry->pc, instruction.is_store, instruction.is_on_wrong_path};
}

SeqNum VectorUnit::store_overlapping(SeqNum sequence, Address begin, Address end) const {
  for (Number number = dispatched_instructions_; stores_ != 0 && number-- > instructions_.oldest();) {
    const Instruction& store = instructions_[number];
    if (!store.is_store || store.sequence >= sequence || !store.overlaps(begin, end)) continue;
    for (Number each = store.first_op; each < store.first_op + store.ops; ++each) {
      const VectorMicroOp& op = ops_[each].timing;
      if (op.size != 0 && op.address < end && begin < op.address + op.size) return store.sequence;
    }
  }
  return 0;
}

/// Only a vector store's access that has all of the load's bytes can forward them. Any other must reach the cache
/// first.
VectorUnit::StoreOrder VectorUnit::order_with_stores(const Operation& load) const {
  const Address begin = load.timing.address;
  const Address end = begin + load.timing.size;
  if (wiring_.has_scalar_store(instructions_[load.instruction].sequence, begin, end)) return StoreOrder::blocks;
  for (Number number = load.instruction; number-- > instructions_.oldest();) {
    const Instruction& store = instructions_[number];
    if (!store.is_store || !store.overlaps(begin, end)) continue;
    for (Number each = store.first_op + store.ops; each-- > store.first_op;) {
      const Operation& op = ops_[each];
      const Address written_end = op.timing.address + op.timing.size;
      if (op.timing.size == 0 || op.timing.address >= end || written_end <= begin) continue;
      const bool has_all = op.timing.address <= begin && written_end >= end;
      return has_all && op.stage == Stage::done ? StoreOrder::forwards : StoreOrder::blocks;
    }
  }
  return StoreOrder::none;
}

/// If the result is pending, the access stays in its queue until the walk is done.
Arrival VectorUnit::translate(Number number, Cycle now) {
  Operation& op = ops_[number];
  if (op.stage == Stage::translated) return MemorySystem::translated(now);
  const Arrival page = wiring_.memory.translate<AnyBuild>(access_of(op), now);
  if (page.is_pending()) {
    op.stage = Stage::awaits_walk;
    op.ready = Cycle::never();
    pending_.push_back(number);
    instructions_[op.instruction].entry->cause = Cause::dtlb;
  }
  return page;
}

VectorUnit::Attempt VectorUnit::issue_load(Number number, Cycle now, uint64_t& free_ports) {
  if (free_ports == 0) return Attempt::stops_queue;
  Operation& op = ops_[number];
  const Instruction& instruction = instructions_[op.instruction];
  const StoreOrder order = instruction.may_follow_store ? order_with_stores(op) : StoreOrder::none;
  if (order == StoreOrder::blocks) return Attempt::passed_over;
  const bool is_forwarded = order == StoreOrder::forwards;
  lacks_mshr_ = wiring_.memory.lacks_mshr<AnyBuild>(op.timing.address, is_forwarded, now);
  if (lacks_mshr_) return Attempt::stops_queue;
  const Arrival page = translate(number, now);
  if (page.is_pending()) return Attempt::passed_over;

  --free_ports;
  wiring_.counters["core.forwarded_loads"] += is_forwarded ? 1 : 0;
  const Arrival arrival = is_forwarded ? later({now + forward_latency_, Cause::dependences}, page)
                                       : wiring_.memory.access<AnyBuild>(access_of(op), page, now);
  // The instruction is blamed on the furthest level that any of its accesses went to.
  Cause& cause = instruction.entry->cause;
  cause = cause == Cause::dtlb && arrival.cause > Cause::l1d ? arrival.cause : std::max(cause, arrival.cause);
  if (arrival.is_pending()) {
    op.stage = Stage::awaits_data;
    pending_.push_back(number);
  } else {
    finish(op, arrival.ready, now);
  }
  return Attempt::issued;
}

/// As with a scalar store, there is no translation until commit unless the machine has page tables.
VectorUnit::Attempt VectorUnit::issue_store(Number number, Cycle now) {
  const Arrival page = wiring_.memory.has_walks() ? translate(number, now) : MemorySystem::translated(now);
  if (page.is_pending()) return Attempt::passed_over;
  finish(ops_[number], page.ready, now);
  return Attempt::issued;
}

void VectorUnit::notice(const News& news, Cycle now) {
  if (!news.has_data_pages && news.data_lines == 0) return;
  std::erase_if(pending_, [&](Number number) {
    Operation& op = ops_[number];
    const MemoryAccess access = access_of(op);
    if (op.stage == Stage::awaits_walk) {
      if (!news.has_data_pages || wiring_.memory.is_being_translated(access)) return false;
      op.stage = Stage::translated;
      find_ready_cycle(number);
      return true;
    }
    if (!news.may_concern(access.address, access.last())) return false;
    const Arrival arrival = wiring_.memory.arrival_of(access, now);
    if (!arrival.is_pending()) finish(op, arrival.ready, now);
    return !arrival.is_pending();
  });
}

std::optional<MemoryAccess> VectorUnit::next_write() {
  const Instruction& oldest = instructions_[instructions_.oldest()];
  for (; oldest.is_store && written_ops_ < oldest.first_op + oldest.ops; ++written_ops_) {
    if (const Operation& op = ops_[written_ops_]; op.timing.pipe == VectorPipe::store) return access_of(op);
  }
  return std::nullopt;
}

std::vector<isa::VectorAccess> VectorUnit::latest_accesses() const {
  const Instruction& latest = instructions_[dispatched_instructions_ - 1];
  std::vector<isa::VectorAccess> all(latest.accesses);
  for (size_t index = 0; index < all.size(); ++index) all[index] = accesses_[latest.first_access + index];
  return all;
}

}  // namespace tdsim::core
