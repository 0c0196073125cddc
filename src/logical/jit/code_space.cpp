#include "jit/code_space.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>

#include "jit/faults.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::logical::jit {
namespace {

constexpr size_t part_size = 32 << 20;
constexpr size_t largest_block_code = 64 << 10;
constexpr ExitNumber indirect_exit = 0;

const std::array callee_saved{x86::rbx, x86::rbp, x86::r12, x86::r13, x86::r14, x86::r15};

enum class Way : bool { in, out };

/// Between the hart and where translated code keeps them. It uses rcx and xmm0.
void move_registers(x86::Assembler& code, const Frame& frame, Way way) {
  const auto move = [&](x86::Inst::Id instruction, const asmjit::Operand& inside, const asmjit::Operand& outside) {
    way == Way::in ? code.emit(instruction, inside, outside) : code.emit(instruction, outside, inside);
  };
  code.mov(x86::rcx, frame.at(frame.hart_registers));
  for (isa::Register guest = 0; guest < isa::sink; ++guest) {
    const x86::Mem outside = x86::qword_ptr(x86::rcx, guest * 8);
    const x86::Mem home = frame.at(frame.registers[guest]);
    if (const auto host = host_register(guest)) {
      move(x86::Inst::kIdMov, *host, outside);
    } else if (const auto host_float = host_float_register(guest)) {
      move(x86::Inst::kIdVmovq, *host_float, outside);
    } else {
      code.vmovq(x86::xmm0, way == Way::in ? outside : home);
      code.vmovq(way == Way::in ? home : outside, x86::xmm0);
    }
  }
}

}  // namespace

CodeSpace::Part::Part(std::byte* begin, size_t size) {
  holder.init(asmjit::Environment::host(), reinterpret_cast<uint64_t>(begin));
  holder.TDSIM_ASMJIT_NAME(setErrorHandler, set_error_handler)(this);
  // AsmJit writes straight into place: a holder and a copy for each block would take longer than encoding it.
  holder.TDSIM_ASMJIT_NAME(textSection, text_section)()->buffer() = {
      reinterpret_cast<uint8_t*>(begin), 0, size,
      asmjit::CodeBufferFlags::kIsExternal | asmjit::CodeBufferFlags::kIsFixed};
  holder.attach(&assembler);
}

void CodeSpace::Part::TDSIM_ASMJIT_NAME(handleError, handle_error)(asmjit::Error /*error*/, const char* message,
                                                                   asmjit::BaseEmitter* /*origin*/) {
  throw Error("the JIT failed with {}; this is a fault in tdsim, so report it, and meanwhile use --interpret", message);
}

CodeSpace::CodeSpace(Frame& frame, std::byte* guest_memory)
    : memory_(2 * part_size, PROT_READ | PROT_WRITE | PROT_EXEC),
      hot_(memory_.data(), part_size),
      cold_(memory_.data() + part_size, part_size) {
  // A small guest never fills the first megabyte of either part.
  for (const size_t part : {size_t{0}, part_size}) memory_.prefer_huge_pages(part + (1 << 20), part_size - (1 << 20));
  emit_gates(frame, guest_memory);
  gates_size_ = cold().offset();
  clear();
}

void CodeSpace::emit_gates(const Frame& frame, std::byte* guest_memory) {
  x86::Assembler& code = cold();

  enter_ = asmjit::ptr_as_func<decltype(enter_)>(next_byte_of(code));
  for (const x86::Gp& saved : callee_saved) code.push(saved);
  code.mov(x86::rax, x86::rdi);
  code.mov(x86::rcx, x86::rsp);
  code.mov(x86::rsp, frame.stack_pointer());
  code.mov(frame.at(frame.host_stack), x86::rcx);
  code.stmxcsr(frame.at(frame.host_mxcsr));
  code.ldmxcsr(frame.at(frame.guest_mxcsr));
  code.mov(memory_base, guest_memory);
  code.mov(clock, frame.at(frame.time));
  move_registers(code, frame, Way::in);
  code.mov(x86::rcx, frame.at(frame.deadline));
  code.mov(frame.near_deadline(), x86::rcx);
  code.mov(x86::rcx, guest::Memory::limit.value());
  code.mov(frame.near_address_limit(), x86::rcx);
  code.jmp(x86::rax);

  indirect_stub_ = next_cold();
  code.mov(frame.at(frame.missed_pc), x86::rax);
  code.mov(x86::eax, indirect_exit);

  leave_ = next_cold();
  move_registers(code, frame, Way::out);
  code.mov(frame.at(frame.time), clock);
  code.stmxcsr(frame.at(frame.guest_mxcsr));
  code.ldmxcsr(frame.at(frame.host_mxcsr));
  code.mov(x86::rsp, frame.at(frame.host_stack));
  std::for_each(callee_saved.rbegin(), callee_saved.rend(), [&](const x86::Gp& saved) { code.pop(saved); });
  code.ret();
}

ExitNumber CodeSpace::add_exit(const Exit& exit) {
  exits_.push_back(exit);
  return static_cast<ExitNumber>(exits_.size() - 1);
}

const std::byte* CodeSpace::emit_stub(ExitNumber number) {
  const std::byte* stub = next_cold();
  cold().mov(x86::eax, number);
  cold().jmp(leave_);
  return stub;
}

void CodeSpace::link(const Exit& exit, const std::byte* target) {
  std::byte* jump_end = memory_.data() + exit.code_offset;
  const auto distance = static_cast<int32_t>(target - jump_end);
  std::memcpy(jump_end - sizeof distance, &distance, sizeof distance);
}

uint32_t CodeSpace::skip_if(x86::CondCode condition) {
  hot().short_().j(condition, asmjit::Imm(next_hot()));
  return hot_offset();
}

void CodeSpace::land(uint32_t skip) { memory_.data()[skip - 1] = static_cast<std::byte>(hot_offset() - skip); }

bool CodeSpace::has_room_for_block() const {
  return std::min(room_in(hot_.assembler), room_in(cold_.assembler)) > largest_block_code;
}

void CodeSpace::clear() {
  rewind(hot(), 0);
  rewind(cold(), gates_size_);
  exits_.assign(indirect_exit + 1, Exit{});
}

Exit CodeSpace::run(const std::byte* code) const {
  const FaultCatcher catcher(*this);
  return exits_[enter_(code)];
}

ExitNumber CodeSpace::exit_covering(const std::byte* code) const {
  const auto after =
      std::ranges::upper_bound(exits_, static_cast<uint32_t>(code - memory_.data()), {}, &Exit::code_offset);
  return static_cast<ExitNumber>(after - exits_.begin() - 1);
}

}  // namespace tdsim::logical::jit
