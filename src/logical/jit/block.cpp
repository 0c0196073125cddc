#include "jit/block.hpp"

#include <utility>

namespace tdsim::logical::jit {

void Block::begin_instruction(Address address, const isa::Instruction& decoded) {
  pc = address;
  instruction = decoded;
  instruction_offset_ = space.hot_offset();
  exit_.reset();
  stub_ = nullptr;
}

void Block::complete_instruction() { ++uncharged.instructions; }

void Block::charge() {
  if (uncharged.instructions != 0) code.add(clock, std::exchange(uncharged, {}).charge());
}

ExitNumber Block::allow_fault() {
  if (!exit_) exit_ = space.add_exit({pc, instruction_offset_, Exit::Reason::interpret, uncharged});
  return *exit_;
}

const std::byte* Block::to_interpreter() {
  if (stub_ == nullptr) stub_ = space.emit_stub(allow_fault());
  return stub_;
}

asmjit::Operand Block::place_of(isa::Register guest) const {
  if (const auto host = host_register(guest)) return *host;
  return home(guest);
}

void Block::fetch_register(const x86::Gp& into, isa::Register guest) {
  if (const auto host = host_float_register(guest)) {
    code.vmovq(into, *host);
  } else if (const asmjit::Operand place = place_of(guest); place != into) {
    code.emit(x86::Inst::kIdMov, into, place);
  }
}

void Block::set_register(isa::Register guest, const x86::Gp& from) {
  knows.forget(guest);
  if (const auto host = host_float_register(guest)) {
    code.vmovq(*host, from);
  } else if (const asmjit::Operand place = place_of(guest); place != from && guest != isa::sink) {
    code.emit(x86::Inst::kIdMov, place, from);
  }
}

void Block::set_register(isa::Register guest, uint64_t constant) {
  if (guest == isa::sink) return;
  knows.forget(guest);
  if (host_register(guest) || (fits_32_bits(constant) && !host_float_register(guest))) {
    code.emit(x86::Inst::kIdMov, place_of(guest), static_cast<int64_t>(constant));
  } else {
    code.mov(x86::rcx, constant);
    set_register(guest, x86::rcx);
  }
}

}  // namespace tdsim::logical::jit
