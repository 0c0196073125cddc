#include "jit/vector/calls.hpp"

#include <xmmintrin.h>

#include <cstring>

#include "jit/float_lowering.hpp"

namespace tdsim::logical::jit {

/// The routine takes its site in rcx. It moves rsp below the guest's registers, and keeps it aligned for the call.
void VectorCalls::reset(CodeSpace& space) {
  constexpr int32_t return_address = 8;
  constexpr int32_t depth = 16 * sizeof(uint64_t) + 8;
  static_assert((return_address + depth) % 16 == 0);
  x86::Assembler& code = space.cold();
  const auto each_host_register = [&](auto move) {
    for (isa::Register guest = 0; guest < isa::sink; ++guest) {
      const x86::Mem saved = displaced(frame_.at(frame_.vector.saved.at(guest)), return_address);
      if (const auto host = host_register(guest)) move(x86::Inst::kIdMov, saved, *host);
      if (const auto host = host_float_register(guest)) move(x86::Inst::kIdVmovq, saved, *host);
    }
  };

  sites_.clear();
  routine_ = space.next_cold();
  each_host_register([&](auto move, const auto& saved, const auto& host) { code.emit(move, saved, host); });
  code.vzeroupper();
  code.sub(x86::rsp, depth);
  code.mov(x86::rdi, this);
  code.mov(x86::rsi, x86::rcx);
  code.mov(x86::rax, reinterpret_cast<uintptr_t>(&execute));
  code.call(x86::rax);
  code.add(x86::rsp, depth);
  each_host_register([&](auto move, const auto& saved, const auto& host) { code.emit(move, host, saved); });
  code.test(x86::al, x86::al);
  code.ret();
}

uint64_t* VectorCalls::place_of(isa::Register guest) const {
  return host_register(guest) || host_float_register(guest) ? &frame_.vector.saved.at(guest)
                                                            : &frame_.registers.at(guest);
}

void VectorCalls::emit_call(x86::Assembler& code, Address pc, const isa::Instruction& instruction) {
  sites_.push_back({pc, instruction, place_of(instruction.rd), place_of(instruction.rs1), place_of(instruction.rs2)});
  code.mov(x86::rcx, &sites_.back());
  code.call(routine_);
}

/// The hart's scalar registers are stale while translated code runs, so the operands can pass through them.
bool VectorCalls::execute(VectorCalls& self, Site& site) {
  VectorFrame& frame = self.frame_.vector;
  isa::Hart& hart = self.interpreter_.hart();
  if (!site.resolved || site.type != frame.control.type) [[unlikely]] {
    site.type = frame.control.type;
    site.resolved = isa::VectorInstruction::resolve(site.instruction, site.type, hart.isa);
    if (!site.resolved) return false;
  }
  const bool warms = self.warmer_ != nullptr && site.resolved->encoding->accesses_memory();
  if (warms && !self.frame_.warming.has_room_for_vector()) return false;
  isa::VectorControl& control = hart.vector;
  control = frame.control;
  hart.registers[site.instruction.rs1] = *site.rs1;
  hart.registers[site.instruction.rs2] = *site.rs2;

  // The guest's flags accrue in MXCSR, where the host arithmetic of the call must leave none of its own.
  const uint32_t mxcsr = site.resolved->is_float ? _mm_getcsr() : 0;
  hart.float_flags |= flags_in(mxcsr);
  const isa::Trap trap = isa::execute_vector(*site.resolved, hart, self.bus_, isa::OnFault::always_trap).trap;
  if (site.resolved->is_float && _mm_getcsr() != mxcsr) _mm_setcsr(mxcsr);
  frame.registers = hart.vector.registers().data();
  if (trap != isa::Trap::none) return false;

  frame.control = control;
  *site.rd = hart.registers[site.instruction.rd];
  if (warms) self.frame_.warming.observe_vector(site.pc, site.instruction, self.bus_.accesses, *self.warmer_);
  return true;
}

uint64_t VectorCalls::DirectBus::extent(Address address, uint64_t size, bool is_store) {
  const uint8_t for_stores = guest::writable | (memory_.watches_stores() ? guest::Memory::direct : 0);
  return memory_.has_flags(address, size, is_store ? for_stores : guest::readable) ? size : 0;
}

void VectorCalls::DirectBus::read(Address address, std::span<std::byte> bytes) {
  std::memcpy(bytes.data(), memory_.base() + address.value(), bytes.size());
}

void VectorCalls::DirectBus::write(Address address, std::span<const std::byte> bytes) {
  std::memcpy(memory_.base() + address.value(), bytes.data(), bytes.size());
}

}  // namespace tdsim::logical::jit
