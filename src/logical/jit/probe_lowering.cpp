#include "jit/probe_lowering.hpp"

#include <cstddef>
#include <utility>

namespace tdsim::logical::jit {

void ProbeLowering::fetch() {
  probe_constant(probes_.itlb, probes_.code_pages.next, Use::read);
  probe_constant(probes_.l1i, probes_.lines.next, Use::fetch);
  previous_pc_ = block_.pc;
}

void ProbeLowering::probe_constant(const Filter& filter, uint64_t* const& queue, Use use) {
  const tables::Line line = block_.pc.value() >> filter.line_shift;
  if (line == previous_pc_.value() >> filter.line_shift) return;
  const x86::Mem latest = block_.frame.at(filter.latest[line & filter.set_mask]);
  if (fits_32_bits(line)) {
    block_.code.cmp(latest, line);
  } else {
    block_.code.mov(x86::rax, line);
    block_.code.cmp(latest, x86::rax);
  }
  block_.code.jne(block_.space.next_cold());

  x86::Assembler& cold = block_.space.cold();
  cold.mov(x86::rcx, line);
  cold.mov(latest, x86::rcx);
  queue_line(queue, use);
}

void ProbeLowering::access(Use use) {
  const auto probe_line = [&] { probe(probes_.l1d, probes_.lines.next, use); };
  const auto probe_page = [&] { probe(probes_.dtlb, probes_.data_pages.next, Use::read); };
  const auto [smaller, larger] = std::minmax(probes_.l1d.line_shift, probes_.dtlb.line_shift);
  const bool line_first = smaller == probes_.l1d.line_shift;
  block_.code.shr(x86::rcx, smaller);
  line_first ? probe_line() : probe_page();
  block_.code.shr(x86::rcx, larger - smaller);
  line_first ? probe_page() : probe_line();
  ++block_.data_accesses;
}

void ProbeLowering::probe(const Filter& filter, uint64_t* const& queue, Use use) {
  const x86::Mem latest = block_.frame.at(filter.latest.data(), x86::rax);
  const x86::Mem latest_written = block_.frame.at(filter.latest_written.data(), x86::rax);
  block_.code.mov(x86::eax, x86::ecx);
  block_.code.and_(x86::eax, filter.set_mask);
  block_.code.cmp(use == Use::write ? latest_written : latest, x86::rcx);
  block_.code.jne(block_.space.next_cold());

  x86::Assembler& cold = block_.space.cold();
  cold.mov(latest, x86::rcx);
  if (use == Use::write) {
    cold.mov(latest_written, x86::rcx);
  } else if (&filter == &probes_.l1d) {
    cold.mov(latest_written, static_cast<int64_t>(Filter::none));
  }
  queue_line(queue, use);
}

/// Cold code that queues the line in rcx and goes back.
void ProbeLowering::queue_line(uint64_t* const& queue, Use use) {
  x86::Assembler& cold = block_.space.cold();
  cold.mov(x86::rax, block_.frame.at(queue));
  cold.mov(x86::qword_ptr(x86::rax), x86::rcx);
  if (use != Use::read) cold.mov(x86::byte_ptr(x86::rax, use_shift / 8), static_cast<uint8_t>(use));
  cold.add(x86::rax, sizeof(uint64_t));
  cold.mov(block_.frame.at(queue), x86::rax);
  cold.jmp(block_.space.next_hot());
}

void ProbeLowering::transfer(std::optional<Address> target) {
  const x86::Mem queue = block_.frame.at(probes_.transfers.next);
  const x86::Mem next_pc = x86::qword_ptr(x86::rcx, offsetof(tables::Transfer, next_pc));
  block_.code.mov(x86::rcx, queue);
  store_constant(x86::qword_ptr(x86::rcx), tables::Transfer::site_of(block_.pc, block_.instruction));
  if (target) {
    store_constant(next_pc, target->value());
  } else {
    block_.code.mov(next_pc, x86::rax);
  }
  block_.code.add(x86::rcx, sizeof(tables::Transfer));
  block_.code.mov(queue, x86::rcx);
}

void ProbeLowering::not_taken() {
  constexpr int32_t offset = int32_t{offsetof(tables::Transfer, next_pc)} - int32_t{sizeof(tables::Transfer)};
  store_constant(x86::qword_ptr(x86::rcx, offset), (block_.pc + block_.instruction.length).value());
}

void ProbeLowering::store_constant(const x86::Mem& place, uint64_t value) {
  if (fits_32_bits(value)) {
    block_.code.mov(place, value);
  } else {
    block_.code.mov(place.cloneResized(4), static_cast<uint32_t>(value));
    block_.code.mov(place.cloneResized(4).cloneAdjusted(4), static_cast<uint32_t>(value >> 32));
  }
}

}  // namespace tdsim::logical::jit
