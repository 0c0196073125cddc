// The issue stage.
#pragma once

#include "stages.hpp"

namespace tdsim::core {

/// Issues memory accesses and favoured operations by age, and then the other operations by age. An operation that
/// finds no free unit is passed over, but in an in-order core it also stops younger operations.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline uint64_t Stages<Rob, Source, Driver>::issue() {
  if constexpr (has_features) lsq_.retry_blocked_loads(now_);
  std::array<typename Scheduler<Rob>::Ready, Rob::words> all;
  const std::span ready(all.data(), scheduler_.find_ready(all));
  FreeUnits free = units_.free_at(now_);
  uint64_t outside_width = 0;
  if constexpr (has_features) {
    if (has_ports()) outside_width = issue_store_data();
    if (Rob::rare(late_alu_delay_ != 0)) [[unlikely]]
      return outside_width + issue_with_late_alus(ready, free);
  }
  // With address units, memory accesses do not count against the issue width.
  if (Rob::usual(has_address_units_)) {
    for (auto& [first, accesses, favoured, others] : ready) {
      while (accesses != 0) outside_width += issue_access(first + take_lowest(accesses), free) ? 1U : 0U;
    }
  }

  uint64_t room = settings_.issue_width;
  bool is_stalled = false;
  for (const auto& [first, accesses, favoured, others] : ready) {
    for (uint64_t rest = accesses | favoured; rest != 0 && room != 0;) {
      const size_t age = take_lowest(rest);
      const bool is_access = Rob::classic((accesses >> age & 1) != 0);
      const bool has_issued =
          is_access ? issue_access(first + age, free) : !is_stalled && issue_operation(first + age, free);
      room -= has_issued ? 1U : 0U;
      is_stalled |= Rob::rare(settings_.issue_order == machine::IssueOrder::in_order) && !has_issued && !is_access;
    }
  }
  for (auto& [first, accesses, favoured, others] : ready) {
    while (Rob::classic(others != 0) && room != 0) room -= issue_operation(first + take_lowest(others), free) ? 1U : 0U;
  }
  if (has_features && violating_load_) [[unlikely]]
    replay(*std::exchange(violating_load_, std::nullopt));
  return outside_width + settings_.issue_width - room;
}

/// The data of stores goes first, and does not count against the issue width.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline uint64_t Stages<Rob, Source, Driver>::issue_store_data() {
  queues_.begin_cycle(now_);
  return scheduler_.issue_store_data([this](SeqNum store) {
    return queues_.issue(rob_.micro_ops_of(store).data_queue, machine::Unit::store_data, 1, now_);
  });
}

/// Issues in order. An ALU operation or a branch whose operands come within `core.late_alu_delay` does not stall, but
/// executes that much later.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::noinline]] uint64_t Stages<Rob, Source, Driver>::issue_with_late_alus(
    std::span<typename Scheduler<Rob>::Ready> ready, FreeUnits& free) {
  const typename Scheduler<Rob>::Waiting waiting = scheduler_.waiting();
  uint64_t issued = 0;
  uint64_t room = settings_.issue_width;
  for (auto& [first, accesses, favoured, others] : ready) {
    while (accesses != 0 && room != 0) {
      const bool has_issued = issue_access(first + take_lowest(accesses), free);
      issued += has_issued ? 1U : 0U;
      room -= has_issued && !has_address_units_ ? 1U : 0U;
    }
  }
  for (SeqNum next = rob_.head; next < rob_.tail && room != 0; ++next) {
    if (!scheduler_.is_unissued(next)) continue;
    const Cycle has_operands = scheduler_.operands_ready_at(next, waiting);
    const bool is_late = has_operands != Cycle(0);
    const machine::Unit unit = unit_of(next);
    const bool is_float = unit >= machine::Unit::fadd;
    // A store needs its address at once, but an integer's bytes only where the late ALUs are.
    const bool has_late_data = unit == machine::Unit::store && rob_[next].instruction.rs2 < isa::f0 &&
                               !Scheduler<Rob>::lacks_base(next, waiting);
    const uint64_t slack = is_float                                         ? late_fpu_delay_
                           : unit <= machine::Unit::branch || has_late_data ? late_alu_delay_
                                                                            : 0;
    if (is_late && (slack == 0 || has_operands > now_ + slack)) break;
    if (!issue_operation(next, free, is_late || is_float ? slack : 0)) break;
    if (is_late && !has_late_data) scheduler_.stop_waiting(next);
    counters_["core.late_operations"] += is_late ? 1U : 0U;
    ++issued;
    --room;
  }
  if (violating_load_) replay(*std::exchange(violating_load_, std::nullopt));
  return issued;
}

/// A software prefetch takes the unit of a load's address.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline machine::Unit Stages<Rob, Source, Driver>::unit_of(SeqNum sequence) {
  const bool is_prefetch = has_features && rob_.micro_ops_of(sequence).role == Role::prefetch;
  return is_prefetch ? machine::Unit::load : units_.op_desc(rob_[sequence].instruction.kind).unit;
}

template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline bool Stages<Rob, Source, Driver>::issue_operation(SeqNum sequence, FreeUnits& free,
                                                                                uint64_t delay) {
  const size_t index = Rob::index_of(sequence);
  const RobEntry& entry = rob_[sequence];
  const isa::Kind kind = entry.instruction.kind;
  MicroOps micro = has_features ? rob_.micro_ops_of(sequence) : MicroOps();
  const OpDesc& op = micro.role == Role::prefetch ? units_.op_desc(isa::Kind::load)
                     : Rob::rare(has_variants_)   ? units_.op_desc(entry.instruction)
                                                  : units_.op_desc(kind);
  const uint64_t occupancy = uint64_t{op.occupancy} + (kind == isa::Kind::divide ? micro.extra_latency : 0);
  if (Rob::rare(interlock_.exists())) [[unlikely]] {
    if (kind == isa::Kind::load && interlock_.holds(entry, now_)) return false;
  }
  if (has_ports() ? !queues_.issue(micro.queue, op.unit, occupancy, now_) : !free.take(op.pool)) return false;
  tracer_.issue(sequence, now_);
  if (isa::accesses_memory(kind)) {
    scheduler_.issue_address(index);
    if (has_features && kind == isa::Kind::store) {
      if (Rob::rare(interlock_.exists())) [[unlikely]]
        interlock_.add(entry, now_);
      if (const std::optional<SeqNum> load = lsq_.on_store_address(sequence, mispredicted_))
        violating_load_ = std::min(*load, violating_load_.value_or(*load));
    }
    return true;
  }
  if (has_features && VectorUnit::takes(entry.instruction)) [[unlikely]] {
    if (occupancy > 1 && !has_ports()) units_.occupy(op.pool, now_ + occupancy);
    scheduler_.issue_to_vector_unit(index);
    vector_.start(sequence, now_);
    return true;
  }
  if (micro.role == Role::prefetch) [[unlikely]]
    memory_.prefetch(entry.address, isa::prefetches_code(entry.instruction), entry.pc, now_);
  if (occupancy > 1 && !has_ports()) [[unlikely]]
    units_.occupy(op.pool, now_ + occupancy);
  const uint64_t latency =
      Rob::rare(micro.role == Role::accumulating) ? std::min<uint64_t>(op.latency, accumulate_latency_) : op.latency;
  const Cycle writeback = now_ + (latency + micro.extra_latency + delay);
  if (sequence == mispredicted_) squash_at_ = writeback;
  front_end_.branches.execute(entry, sequence);
  scheduler_.issue_operation(index, writeback, now_);
  return true;
}

/// A store is complete as soon as it has its address and its data. It writes the cache at commit.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline bool Stages<Rob, Source, Driver>::issue_access(SeqNum sequence, FreeUnits& free) {
  RobEntry& entry = rob_[sequence];
  const bool is_on_wrong_path = mispredicted_ != 0 && sequence > mispredicted_;
  Cycle writeback = now_;
  if (entry.instruction.kind != isa::Kind::store) {
    if (free.count(Pool::memory) == 0) return false;
    writeback = lsq_.load(entry, sequence, is_on_wrong_path, now_);
    if (has_features && writeback == Cycle::never()) return false;
    free.take(Pool::memory);
    ++loads_issued_;
    // An access that crosses a line takes a second port, if there is one.
    if (has_features && memory_.is_split({entry.address, entry.instruction.access_size()})) [[unlikely]]
      loads_issued_ += free.take(Pool::memory) ? 1U : 0U;
    if (has_features && writeback == LoadStoreQueue<Rob>::pending) return true;
    if constexpr (has_features) writeback += rob_.micro_ops_of(sequence).extra_latency;
    if (Rob::rare(float_load_latency_ != 0)) [[unlikely]]
      writeback += entry.instruction.rd / isa::f0 == 1 ? float_load_latency_ : 0;
  } else if constexpr (has_features) {
    writeback = lsq_.translate_store(entry, sequence, is_on_wrong_path, now_);
    if (writeback == Cycle::never()) return false;
  }
  scheduler_.issue_access(Rob::index_of(sequence), writeback, now_);
  return true;
}

}  // namespace tdsim::core
