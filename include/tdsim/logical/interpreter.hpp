// The portable way to run a guest, and the reference for the JIT.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <span>

#include "tdsim/guest/process.hpp"
#include "tdsim/guest/vector_bus.hpp"
#include "tdsim/isa/prefetch_hints.hpp"
#include "tdsim/logical/hooks.hpp"
#include "tdsim/tables/prefetch.hpp"

namespace tdsim::logical {

/// One executed or trapping instruction, with all that is needed to warm the tables.
struct Step {
  Address pc;
  isa::Instruction instruction;
  isa::Outcome outcome;                        ///< For a software prefetch, its `address` is the one to prefetch.
  const isa::VectorBus* vector_bus = nullptr;  ///< Set only for a vector instruction.

  /// The bytes that a vector load or store has moved.
  std::span<const isa::VectorAccess> vector_accesses() const {
    if (!isa::is_vector(instruction) || outcome.trap != isa::Trap::none) return {};
    return vector_bus->accesses;
  }

  bool was_fetched() const { return outcome.trap != isa::Trap::fetch_fault; }
  bool accessed_memory() const { return isa::accesses_memory(instruction.kind) && outcome.trap == isa::Trap::none; }
  tables::DataAccess data_access() const {
    return {tables::DataAccess::hash_of(pc), outcome.address, instruction.kind != isa::Kind::load};
  }
};

class Interpreter {
 public:
  explicit Interpreter(guest::Process& process, Hooks hooks = {})
      : process_(process), hooks_(hooks), hart_(&process.hart()), vector_bus_(process.memory()) {}

  /// Executes from one to `max_instructions` instructions, and stops after a transfer, a trap or a vector instruction,
  /// or at a breakpoint. The steps are valid until the next call. The caller must not run past the process's deadline:
  /// see `instructions_until`.
  std::span<const Step> run_block(uint64_t max_instructions);
  /// How many instructions may run before `end` or the deadline.
  uint64_t instructions_until(InstructionCount end) const {
    return (is_fast_forwarding_ ? end : std::min(end, process_.deadline())) - position();
  }

  /// Whether there is an instruction to execute before `end`. It also reports a pending breakpoint to the handler, and
  /// interrupts the process if its deadline has come.
  bool has_work_before(InstructionCount end) {
    if (state_ != State::running && !report_breakpoint()) [[unlikely]]
      return false;
    if (position() >= end) return false;
    if (position() >= process_.deadline() && !process_.has_ended() && !is_fast_forwarding_) interrupt();
    return !process_.has_ended();
  }

  /// Stops when `end` instructions have been executed, or the process has ended, or it is halted.
  void run_until(InstructionCount end) {
    while (has_work_before(end)) run_block(instructions_until(end));
  }

  isa::Hart& hart() const { return *hart_; }
  InstructionCount position() const { return hart_->executed; }
  const Hooks& hooks() const { return hooks_; }

  /// Clears any halt. Given a CPU of a process in SMP mode, the run fast-forwards that CPU's hart: it ignores the
  /// deadline, and halts before any trap.
  void begin_run(std::optional<guest::Cpu> cpu = std::nullopt);
  /// Notes whether the hart is at a breakpoint. Call it after something else, such as the JIT, has advanced the hart.
  void check_breakpoint() {
    if (hooks_.handler != nullptr && hooks_.handler->breakpoints.contains(hart_->pc)) state_ = State::at_breakpoint;
  }
  bool is_running() const { return state_ == State::running; }
  bool has_met_trap() const { return state_ == State::before_trap; }

 private:
  enum class State : uint8_t {
    running,
    at_breakpoint,  ///< The handler has yet to be called.
    halted,         ///< The handler has stopped the run.
    before_trap,    ///< Fast-forwarding has stopped at an instruction that traps.
  };

  template <bool HasBreakpoints>
  std::span<const Step> execute(uint64_t max_instructions);
  void execute_vector(Step& step, bool has_breakpoints);
  std::span<const Step> trap(const Step& last);
  bool report_breakpoint();
  void interrupt();

  guest::Process& process_;
  Hooks hooks_;
  isa::Hart* hart_;
  bool is_fast_forwarding_ = false;
  State state_ = State::running;
  std::array<Step, 32> steps_;
  guest::MemoryVectorBus vector_bus_;
};

}  // namespace tdsim::logical
