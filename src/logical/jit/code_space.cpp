#include "jit/code_space.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>

#include "jit/faults.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::logical::jit {
namespace {

/// When either section is full, all translations are discarded.
constexpr size_t section_size = 32 << 20;
/// A block is translated only if each section has this many bytes free.
constexpr size_t max_block_bytes = 64 << 10;
constexpr ExitNumber indirect_exit = 0;

const std::array callee_saved{x86::rbx, x86::rbp, x86::r12, x86::r13, x86::r14, x86::r15};

enum class Direction : bool { in, out };

/// Emits a copy of the guest's registers between the hart and their host registers or frame slots. Clobbers rcx and
/// xmm0, but not rax, which holds the block's address on entry and the exit's number on the way out.
void move_registers(x86::Assembler& code, const Frame& frame, Direction direction) {
  const auto move = [&](x86::Inst::Id instruction, const asmjit::Operand& in_jit, const asmjit::Operand& in_hart) {
    direction == Direction::in ? code.emit(instruction, in_jit, in_hart) : code.emit(instruction, in_hart, in_jit);
  };
  code.mov(x86::rcx, frame.at(frame.hart_registers));
  for (isa::Register guest = 0; guest < isa::sink; ++guest) {
    const x86::Mem in_hart = x86::qword_ptr(x86::rcx, guest * 8);
    const x86::Mem frame_slot = frame.at(frame.registers[guest]);
    if (const auto host = host_register(guest)) {
      move(x86::Inst::kIdMov, *host, in_hart);
    } else if (const auto host_float = host_float_register(guest)) {
      move(x86::Inst::kIdVmovq, *host_float, in_hart);
    } else {
      code.vmovq(x86::xmm0, direction == Direction::in ? in_hart : frame_slot);
      code.vmovq(direction == Direction::in ? frame_slot : in_hart, x86::xmm0);
    }
  }
}

}  // namespace

CodeSpace::Section::Section(std::byte* begin, size_t size) {
  holder.init(asmjit::Environment::host(), reinterpret_cast<uint64_t>(begin));
  holder.TDSIM_ASMJIT_NAME(setErrorHandler, set_error_handler)(this);
  // AsmJit writes straight into place: a holder and a copy for each block would take longer than encoding it.
  holder.TDSIM_ASMJIT_NAME(textSection, text_section)()->buffer() = {
      reinterpret_cast<uint8_t*>(begin), 0, size,
      asmjit::CodeBufferFlags::kIsExternal | asmjit::CodeBufferFlags::kIsFixed};
  holder.attach(&assembler);
}

void CodeSpace::Section::TDSIM_ASMJIT_NAME(handleError, handle_error)(asmjit::Error /*error*/, const char* message,
                                                                      asmjit::BaseEmitter* /*origin*/) {
  throw Error("the JIT failed with {}; this is a fault in tdsim, so report it, and meanwhile use --interpret", message);
}

CodeSpace::CodeSpace(Frame& frame, std::byte* guest_memory)
    : memory_(2 * section_size, PROT_READ | PROT_WRITE | PROT_EXEC),
      hot_(memory_.data(), section_size),
      cold_(memory_.data() + section_size, section_size) {
  // A small guest never fills the first megabyte of either part.
  for (const size_t section : {size_t{0}, section_size})
    memory_.prefer_huge_pages(section + (1 << 20), section_size - (1 << 20));
  emit_prologue_and_epilogue(frame, guest_memory);
  permanent_code_size_ = cold().offset();
  clear();
}

/// The prologue is a System V function that takes a block's address. It switches to the conventions of frame.hpp and
/// jumps to the block. The epilogue switches back, and returns the exit's number from eax.
void CodeSpace::emit_prologue_and_epilogue(const Frame& frame, std::byte* guest_memory) {
  x86::Assembler& code = cold();

  prologue_ = asmjit::ptr_as_func<decltype(prologue_)>(next_byte_of(code));
  for (const x86::Gp& saved : callee_saved) code.push(saved);
  code.mov(x86::rax, x86::rdi);
  code.mov(x86::rcx, x86::rsp);
  code.mov(x86::rsp, frame.stack_pointer());
  code.mov(frame.at(frame.host_stack), x86::rcx);
  code.stmxcsr(frame.at(frame.host_mxcsr));
  code.ldmxcsr(frame.at(frame.guest_mxcsr));
  code.mov(memory_base, guest_memory);
  code.mov(clock, frame.at(frame.time));
  move_registers(code, frame, Direction::in);
  code.mov(x86::rcx, frame.at(frame.deadline));
  code.mov(frame.deadline_operand(), x86::rcx);
  code.mov(x86::rcx, guest::Memory::limit.value());
  code.mov(frame.address_limit_operand(), x86::rcx);
  code.jmp(x86::rax);

  indirect_stub_ = next_cold();
  code.mov(frame.at(frame.missed_pc), x86::rax);
  code.mov(x86::eax, indirect_exit);  // Falls through into the epilogue.

  epilogue_ = next_cold();
  move_registers(code, frame, Direction::out);
  code.vzeroupper();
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
  cold().jmp(epilogue_);
  return stub;
}

void CodeSpace::link(const Exit& exit, const std::byte* target) {
  std::byte* jump_end = memory_.data() + exit.code_offset;
  const auto distance = static_cast<int32_t>(target - jump_end);
  std::memcpy(jump_end - sizeof distance, &distance, sizeof distance);
}

uint32_t CodeSpace::begin_skip_if(x86::CondCode condition) {
  hot().short_().j(condition, asmjit::Imm(next_hot()));
  return hot_offset();
}

void CodeSpace::end_skip(uint32_t skip) { memory_.data()[skip - 1] = static_cast<std::byte>(hot_offset() - skip); }

bool CodeSpace::has_room_for_block() const {
  return std::min(free_bytes_in(hot_.assembler), free_bytes_in(cold_.assembler)) > max_block_bytes;
}

void CodeSpace::clear() {
  rewind(hot(), 0);
  rewind(cold(), permanent_code_size_);
  exits_.assign(indirect_exit + 1, Exit{});
}

Exit CodeSpace::run(const std::byte* code) const {
  const FaultCatcher catcher(*this);
  return exits_[prologue_(code)];
}

ExitNumber CodeSpace::exit_covering(const std::byte* code) const {
  const auto after =
      std::ranges::upper_bound(exits_, static_cast<uint32_t>(code - memory_.data()), {}, &Exit::code_offset);
  return static_cast<ExitNumber>(after - exits_.begin() - 1);
}

}  // namespace tdsim::logical::jit
