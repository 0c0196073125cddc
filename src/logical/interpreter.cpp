#include "tdsim/logical/interpreter.hpp"

#include "tdsim/isa/executor.hpp"

namespace tdsim::logical {

std::span<const Step> Interpreter::run_block(uint64_t max_instructions) {
  const std::span<const Step> steps =
      hooks_.handler != nullptr ? execute<true>(max_instructions) : execute<false>(max_instructions);
  const Step& last = steps.back();
  const bool has_trapped = last.outcome.trap != isa::Trap::none;
  if (Blocks* blocks = hooks_.blocks) {
    const bool counts_last = !has_trapped || (last.outcome.trap == isa::Trap::system_call && !is_fast_forwarding_);
    blocks->add(steps.front().pc, steps.size() - (counts_last ? 0 : 1));
    if (!has_trapped && isa::is_transfer(last.instruction.kind)) blocks->count_edge(last.pc, last.outcome.next_pc);
  }
  return has_trapped ? trap(last) : steps;
}

template <bool HasBreakpoints>
std::span<const Step> Interpreter::execute(uint64_t max_instructions) {
  isa::Hart& hart = *hart_;
  guest::Memory& memory = process_.memory();
  Step* const end = steps_.data() + std::min<uint64_t>(max_instructions, steps_.size());
  Address pc = hart.pc;
  for (Step* step = steps_.data();; ++step) {
    step->pc = pc;
    uint32_t word = 0;
    if (!memory.fetch(pc, word)) [[unlikely]] {
      *step = {.pc = pc, .outcome = {.address = pc, .trap = isa::Trap::fetch_fault}};
      return {steps_.data(), step + 1};
    }
    const isa::Instruction& instruction = process_.decoded().decode(pc, word);
    const auto [next_pc, address, cause] = isa::execute(instruction, pc, hart, memory);
    step->instruction = instruction;
    step->outcome.next_pc = next_pc;
    step->outcome.address = address;
    step->outcome.trap = cause;
    if (isa::is_prefetch(instruction)) [[unlikely]]
      step->outcome.address = isa::prefetch_address(instruction, hart.registers[instruction.rs1]);
    if (cause != isa::Trap::none) [[unlikely]] {
      // To `isa::execute` a vector instruction is illegal, so scalar code pays for no test of its own.
      if (isa::is_vector(instruction)) execute_vector(*step, HasBreakpoints);
      return {steps_.data(), step + 1};
    }
    hart.pc = pc = next_pc;
    ++hart.executed;
    if constexpr (HasBreakpoints) check_breakpoint();
    if (step + 1 == end || isa::is_transfer(instruction.kind) || (HasBreakpoints && !is_running()))
      return {steps_.data(), step + 1};
  }
}

void Interpreter::execute_vector(Step& step, bool has_breakpoints) {
  step.vector_bus = &vector_bus_;
  step.outcome = isa::execute_vector(step.instruction, *hart_, vector_bus_);
  step.outcome.next_pc = step.pc + step.instruction.length;
  if (step.outcome.trap != isa::Trap::none) return;
  hart_->pc = step.outcome.next_pc;
  ++hart_->executed;
  if (has_breakpoints) check_breakpoint();
}

std::span<const Step> Interpreter::trap(const Step& last) {
  if (is_fast_forwarding_) {
    state_ = State::before_trap;
  } else {
    const bool may_be_trampoline = last.outcome.trap == isa::Trap::illegal_instruction && last.instruction.length == 2;
    const Address trampoline_target = may_be_trampoline ? process_.resolve_trampolines(last.pc) : Address::never();
    process_.take_trap(last.outcome);
    if (hooks_.handler != nullptr) hooks_.handler->on_kernel_exit(*hart_);
    // Only moving on from the instruction can reach a breakpoint. One that is retried must not hit its own again.
    // The code that follows a guest's exit is never reached.
    if ((hart_->pc == last.pc + 4 || hart_->pc == trampoline_target) && !process_.exit_status()) check_breakpoint();
  }
  return {steps_.data(), &last + 1};
}

void Interpreter::interrupt() {
  process_.interrupt();
  if (hooks_.handler != nullptr) hooks_.handler->on_kernel_exit(*hart_);
}

bool Interpreter::report_breakpoint() {
  if (state_ == State::at_breakpoint) state_ = hooks_.handler->on_breakpoint(*hart_) ? State::halted : State::running;
  return is_running();
}

void Interpreter::begin_run(std::optional<guest::Cpu> cpu) {
  hart_ = &process_.hart(cpu.value_or(0));
  is_fast_forwarding_ = cpu.has_value();
  state_ = State::running;
}

}  // namespace tdsim::logical
