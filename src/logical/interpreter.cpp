#include "tdsim/logical/interpreter.hpp"

#include "tdsim/isa/executor.hpp"

namespace tdsim::logical {

std::span<const Step> Interpreter::run_block(uint64_t most) {
  const std::span<const Step> steps = instruments_.watcher != nullptr ? execute<true>(most) : execute<false>(most);
  const Step& last = steps.back();
  const bool has_trapped = last.outcome.trap != isa::Trap::none;
  if (Blocks* blocks = instruments_.blocks) {
    const bool counts_last = !has_trapped || (last.outcome.trap == isa::Trap::system_call && !is_lent_);
    blocks->add(steps.front().pc, steps.size() - (counts_last ? 0 : 1));
    if (!has_trapped && isa::is_transfer(last.instruction.kind)) blocks->leave(last.pc, last.outcome.next_pc);
  }
  return has_trapped ? trap(last) : steps;
}

template <bool Watches>
std::span<const Step> Interpreter::execute(uint64_t most) {
  isa::Hart& hart = *hart_;
  guest::Memory& memory = process_.memory();
  Step* const end = steps_.data() + std::min<uint64_t>(most, steps_.size());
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
    if (cause != isa::Trap::none) [[unlikely]]
      return {steps_.data(), step + 1};
    hart.pc = pc = next_pc;
    ++hart.executed;
    if constexpr (Watches) look_for_place();
    if (step + 1 == end || isa::is_transfer(instruction.kind) || (Watches && !is_running()))
      return {steps_.data(), step + 1};
  }
}

std::span<const Step> Interpreter::trap(const Step& last) {
  if (is_lent_) {
    state_ = State::before_trap;
  } else {
    const bool may_be_detour = last.outcome.trap == isa::Trap::illegal_instruction && last.instruction.length == 2;
    const Address behind_detours = may_be_detour ? process_.behind_detours(last.pc) : Address::never();
    process_.take_trap(last.outcome);
    if (instruments_.watcher != nullptr) instruments_.watcher->leave_kernel(*hart_);
    if (hart_->pc == last.pc + 4 || hart_->pc == behind_detours) look_for_place();
  }
  return {steps_.data(), &last + 1};
}

void Interpreter::interrupt() {
  process_.interrupt();
  if (instruments_.watcher != nullptr) instruments_.watcher->leave_kernel(*hart_);
}

bool Interpreter::may_go_on() {
  if (state_ == State::arrived) state_ = instruments_.watcher->arrive(*hart_) ? State::halted : State::running;
  return is_running();
}

void Interpreter::begin_run(std::optional<guest::Cpu> lender) {
  hart_ = &process_.hart(lender.value_or(0));
  is_lent_ = lender.has_value();
  state_ = State::running;
}

}  // namespace tdsim::logical
