#include "jit/probe_lowering.hpp"

#include <cstddef>
#include <utility>

namespace tdsim::logical::jit {

void ProbeLowering::fetch() {
  probe_code(probes_.itlb, routines_.fetch_page);
  probe_code(probes_.l1i, routines_.fetch_line);
  previous_pc_ = block_.pc;
}

void ProbeLowering::probe_code(const Filter& filter, const std::byte* routine) {
  if (filter.line_of(block_.pc) == filter.line_of(previous_pc_)) return;
  go_cold_unless_latest(filter);
  block_.space.cold().mov(x86::rcx, filter.line_of(block_.pc));
  call_and_come_back(routine);
}

void ProbeLowering::access(bool write) {
  static_assert(Mirror::slot_count == 1 << 16);
  const DataSide& data = probes_.data;
  code_.inc(clock);
  if (!data.is_mirrored()) {
    code_.mov(x86::rax, tables::DataAccess{tables::DataAccess::site_of(block_.pc), Address(0), write}.question().key);
    code_.lea(x86::rax, x86::ptr(x86::rax, x86::rcx, 1));
    return add_to(probes_.lines.next, std::nullopt);
  }
  code_.shr(x86::rcx, data.line_shift);
  code_.movzx(x86::eax, x86::cx);
  code_.add(x86::rcx, block_.frame.at(data.hints.data(), x86::rax));
  code_.cmp(x86::rcx, Mirror::slot_count);
  code_.jae(block_.space.next_cold());
  call_and_come_back(routines_.place);
  code_.mov(block_.frame.at(data.cache.used.data(), x86::rcx), clock);
  if (write) code_.mov(block_.frame.at(data.cache.dirty.data(), x86::rcx), 1);
}

void ProbeLowering::branch(Address next_pc) {
  if (!warmer_.learns_branches()) return;
  const bool taken = next_pc != sequel();
  const uint8_t* counter = warmer_.tables().direction->counter_of(block_.pc);
  if (counter != nullptr && !warmer_.tables().indirect.exists()) {  // Which would need the history.
    const bool is_near = block_.frame.reaches(counter);
    if (!is_near) code_.mov(x86::rcx, counter);
    code_.cmp(is_near ? block_.frame.at(*counter) : x86::byte_ptr(x86::rcx), taken ? 3 : 0);
    code_.jne(block_.space.next_cold());
    if (is_near) block_.space.cold().lea(x86::rcx, block_.frame.at(*counter));
    call_and_come_back(taken ? routines_.count_up : routines_.count_down);
  } else {
    add_to(probes_.branches.next, tables::DirectionTable::outcome(block_.pc, block_.instruction.immediate < 0, taken));
  }
  if (taken) probe_target(next_pc);
}

void ProbeLowering::jump(std::optional<Address> target) {
  if (!warmer_.learns_branches()) return;
  const isa::Kind kind = block_.instruction.kind;
  if (warmer_.uses_return_stack(kind) && kind == isa::Kind::function_return) {
    const x86::Mem queue = block_.frame.at(probes_.calls.next);
    code_.mov(x86::rcx, queue);
    code_.mov(x86::qword_ptr(x86::rcx), x86::rax);
    code_.or_(x86::qword_ptr(x86::rcx), tables::ReturnStack::return_to(Address(0)));
    code_.add(x86::rcx, sizeof(uint64_t));
    code_.mov(queue, x86::rcx);
    return;
  }
  if (warmer_.uses_return_stack(kind)) add_to(probes_.calls.next, tables::ReturnStack::call_from(sequel()));
  if (warmer_.uses_indirect_targets(kind)) {
    add_to(probes_.branches.next, indirect_mark | block_.pc.value());
    add_to(probes_.branches.next, target ? std::optional(target->value()) : std::nullopt);
  } else if (target != sequel()) {
    probe_target(target);
  }
}

/// A direct transfer has one target for as long as its translation lasts.
void ProbeLowering::probe_target(std::optional<Address> target) {
  x86::Assembler& cold = block_.space.cold();
  go_cold_unless_latest(probes_.btb);
  if (!isa::is_direct(block_.instruction.kind)) {
    if (target) code_.mov(x86::rax, target->value());
    code_.cmp(block_.frame.at(probes_.latest_targets[probes_.btb.set_of(block_.pc)]), x86::rax);
    code_.jne(block_.space.next_cold());
  }
  if (target) cold.mov(x86::rax, target->value());
  cold.mov(x86::rcx, Transfer::site_of(block_.pc, block_.instruction));
  call_and_come_back(routines_.transfer);
}

void ProbeLowering::go_cold_unless_latest(const Filter& filter) {
  const x86::Mem latest = block_.frame.at(filter.latest[filter.set_of(block_.pc)]);
  if (const uint64_t tag = filter.tag_of(block_.pc); fits_32_bits(tag)) {
    code_.cmp(latest, tag);
  } else {
    code_.mov(x86::rcx, tag);
    code_.cmp(latest, x86::rcx);
  }
  code_.jne(block_.space.next_cold());
}

void ProbeLowering::call_and_come_back(const std::byte* routine) {
  block_.space.cold().call(routine);
  block_.space.cold().jmp(block_.space.next_hot());
}

void ProbeLowering::add_to(uint64_t* const& queue, std::optional<uint64_t> event) {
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
