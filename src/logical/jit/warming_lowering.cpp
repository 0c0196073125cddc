#include "jit/warming_lowering.hpp"

#include <cstddef>
#include <utility>

namespace tdsim::logical::jit {

void WarmingLowering::fetch() {
  warm_fetch(state_.itlb, routines_.fetch_page);
  warm_fetch(state_.l1i, routines_.fetch_line);
  previous_pc_ = block_.pc;
}

void WarmingLowering::warm_fetch(const MruFilter& filter, const std::byte* routine) {
  if (filter.line_of(block_.pc) == filter.line_of(previous_pc_)) return;
  jump_cold_on_filter_miss(filter);
  block_.space.cold().mov(x86::rcx, filter.line_of(block_.pc));
  call_from_cold(routine);
}

void WarmingLowering::access(bool write) {
  static_assert(ShadowL1::slot_count == 1 << 16);
  const DataSide& data = state_.data;
  code_.inc(clock);
  if (!data.is_shadowed()) return enqueue_access();
  // As in DataSide::access: slot = line + hints[line % 65536], and a sum that is no slot takes the slow path.
  code_.shr(x86::rcx, data.line_shift);
  code_.movzx(x86::eax, x86::cx);
  code_.add(x86::rcx, block_.frame.at(data.hints.data(), x86::rax));
  code_.cmp(x86::rcx, ShadowL1::slot_count);
  code_.jae(block_.space.next_cold());
  call_from_cold(routines_.resolve_slot);
  code_.mov(block_.frame.at(data.cache.last_use.data(), x86::rcx), clock);
  if (write) code_.mov(block_.frame.at(data.cache.dirty.data(), x86::rcx), 1);
}

void WarmingLowering::require_room_for_vector() {
  code_.mov(x86::rax, block_.frame.at(state_.lines.next));
  code_.cmp(x86::rax, block_.frame.at(state_.vector_limit));
  block_.exit_to_interpreter_if(x86::CondCode::kAE);
}

/// A key has the address from bit 1 up, so the loop steps through the keys themselves. It ends after that in rdx.
void WarmingLowering::vector_access(uint32_t size) {
  const x86::Mem saved = block_.frame.at(block_.frame.spills[0]);
  code_.mov(saved, x86::rdx);
  code_.mov(x86::rax, vector_access_key(block_.pc, block_.instruction, Address(0)));
  code_.lea(x86::rax, x86::ptr(x86::rax, x86::rcx, 1));
  code_.lea(x86::rdx, x86::ptr(x86::rax, 2 * static_cast<int32_t>(size - 1)));
  const std::byte* const next_line = block_.space.next_hot();
  if (warmer_.tables().has_memory_plugins()) enqueue(state_.lines.next, pc_mark | block_.pc.value());
  enqueue(state_.lines.next, std::nullopt);
  code_.inc(block_.frame.at(state_.totals.data_accesses));
  code_.or_(x86::rax, 2 * low_bits(state_.data.line_shift));
  code_.add(x86::rax, 2);
  code_.cmp(x86::rax, x86::rdx);
  code_.jbe(next_line);
  code_.mov(x86::rdx, saved);
}

void WarmingLowering::prefetch(const x86::Gp& base) {
  // Nothing checks a hint's address, so it is cut to a guest's width, as DataAccess::request does.
  code_.lea(x86::rcx, x86::ptr(base, isa::prefetch_offset(block_.instruction)));
  code_.shl(x86::rcx, 64 - tables::address_bits);
  code_.shr(x86::rcx, 64 - tables::address_bits);
  enqueue_access();
}

void WarmingLowering::enqueue_access() {
  code_.mov(x86::rax, access_key(block_.pc, block_.instruction, Address(0)));
  code_.lea(x86::rax, x86::ptr(x86::rax, x86::rcx, 1));
  if (warmer_.tables().has_memory_plugins()) enqueue(state_.lines.next, pc_mark | block_.pc.value());
  enqueue(state_.lines.next, std::nullopt);
}

void WarmingLowering::branch(Address next_pc) {
  if (!warmer_.learns_branches()) return;
  const bool taken = next_pc != fallthrough();
  if (warmer_.tables().has_branch_plugins())
    return enqueue_for_plugins(taken, block_.pc + static_cast<uint64_t>(int64_t{block_.instruction.immediate}));
  const uint8_t* counter = warmer_.tables().direction->counter_of(block_.pc);
  // A bimodal counter is trained in place, and needs nothing if it is already saturated in this direction. An indirect
  // predictor rules that out, since it needs the branch history, which only queued outcomes extend.
  if (counter != nullptr && !warmer_.tables().indirect.exists() && !warmer_.diverted().branches) {
    const bool is_near = block_.frame.can_address(counter);
    if (!is_near) code_.mov(x86::rcx, counter);
    code_.cmp(is_near ? block_.frame.at(*counter) : x86::byte_ptr(x86::rcx), taken ? 3 : 0);
    code_.jne(block_.space.next_cold());
    if (is_near) block_.space.cold().lea(x86::rcx, block_.frame.at(*counter));
    call_from_cold(taken ? routines_.increment_counter : routines_.decrement_counter);
  } else {
    enqueue(state_.branches.next, tables::DirectionTable::outcome(block_.pc, block_.instruction.immediate < 0, taken));
  }
  if (taken) warm_btb(next_pc);
}

void WarmingLowering::jump(std::optional<Address> target) {
  if (!warmer_.learns_branches()) return;
  if (warmer_.tables().has_branch_plugins()) return enqueue_for_plugins(true, target);
  const isa::Kind kind = block_.instruction.kind;
  if (warmer_.uses_return_stack(kind) && kind == isa::Kind::function_return) {
    const x86::Mem queue = block_.frame.at(state_.calls.next);
    code_.mov(x86::rcx, queue);
    code_.mov(x86::qword_ptr(x86::rcx), x86::rax);
    code_.or_(x86::qword_ptr(x86::rcx), tables::ReturnStack::return_to(Address(0)));
    code_.add(x86::rcx, sizeof(uint64_t));
    code_.mov(queue, x86::rcx);
    return;
  }
  if (warmer_.uses_return_stack(kind)) enqueue(state_.calls.next, tables::ReturnStack::call_from(fallthrough()));
  if (warmer_.uses_indirect_targets(kind)) {
    enqueue(state_.branches.next, indirect_mark | block_.pc.value());
    enqueue(state_.branches.next, target ? std::optional(target->value()) : std::nullopt);
  } else if (target != fallthrough()) {
    warm_btb(target);
  }
}

void WarmingLowering::enqueue_for_plugins(bool taken, std::optional<Address> target) {
  enqueue(state_.branches.next, ExecutedBranch::descriptor_of(block_.pc, block_.instruction, taken));
  enqueue(state_.branches.next, target ? std::optional(target->value()) : std::nullopt);
}

/// Queues a transfer for the BTB unless it repeats the latest in its set. A direct transfer has one target for as long
/// as its translation lasts, so only an indirect one must compare targets too.
void WarmingLowering::warm_btb(std::optional<Address> target) {
  x86::Assembler& cold = block_.space.cold();
  jump_cold_on_filter_miss(state_.btb);
  if (!isa::is_direct(block_.instruction.kind)) {
    if (target) code_.mov(x86::rax, target->value());
    code_.cmp(block_.frame.at(state_.latest_targets[state_.btb.set_of(block_.pc)]), x86::rax);
    code_.jne(block_.space.next_cold());
  }
  if (target) cold.mov(x86::rax, target->value());
  cold.mov(x86::rcx, Transfer::descriptor_of(block_.pc, block_.instruction));
  call_from_cold(routines_.transfer);
}

void WarmingLowering::jump_cold_on_filter_miss(const MruFilter& filter) {
  const x86::Mem latest = block_.frame.at(filter.latest[filter.set_of(block_.pc)]);
  if (const uint64_t tag = filter.tag_of(block_.pc); fits_32_bits(tag)) {
    code_.cmp(latest, tag);
  } else {
    code_.mov(x86::rcx, tag);
    code_.cmp(latest, x86::rcx);
  }
  code_.jne(block_.space.next_cold());
}

void WarmingLowering::call_from_cold(const std::byte* routine) {
  block_.space.cold().call(routine);
  block_.space.cold().jmp(block_.space.next_hot());
}

void WarmingLowering::enqueue(uint64_t* const& queue, std::optional<uint64_t> event) {
  code_.mov(x86::rcx, block_.frame.at(queue));
  if (!event) {
    code_.mov(x86::qword_ptr(x86::rcx), x86::rax);
  } else if (fits_32_bits(*event)) {
    code_.mov(x86::qword_ptr(x86::rcx), *event);
  } else {
    code_.mov(x86::dword_ptr(x86::rcx), static_cast<uint32_t>(*event));
    code_.mov(x86::dword_ptr(x86::rcx, 4), static_cast<uint32_t>(*event >> 32));
  }
  code_.add(x86::rcx, sizeof(uint64_t));
  code_.mov(block_.frame.at(queue), x86::rcx);
}

}  // namespace tdsim::logical::jit
