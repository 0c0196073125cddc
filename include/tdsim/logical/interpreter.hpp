// The portable way to run a guest, and the reference for the JIT.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <span>

#include "tdsim/guest/process.hpp"
#include "tdsim/logical/instruments.hpp"
#include "tdsim/tables/prefetch.hpp"

namespace tdsim::logical {

/// What one step did, for those who warm tables with it.
struct Step {
  Address pc;
  isa::Instruction instruction;
  isa::Outcome outcome;

  bool was_fetched() const { return outcome.trap != isa::Trap::fetch_fault; }
  bool accessed_memory() const { return isa::accesses_memory(instruction.kind) && outcome.trap == isa::Trap::none; }
  tables::DataAccess data_access() const {
    return {tables::DataAccess::site_of(pc), outcome.address, instruction.kind != isa::Kind::load};
  }
};

class Interpreter {
 public:
  explicit Interpreter(guest::Process& process, Instruments instruments = {})
      : process_(process), instruments_(instruments), hart_(&process.hart()) {}

  /// Executes from one to `most` instructions, and stops after a transfer or a trap, or on coming to a place. The steps
  /// last until the next call. The process's deadline is the caller's to keep.
  std::span<const Step> run_block(uint64_t most);
  /// How many instructions may run before `end` or the deadline.
  uint64_t room_before(InstructionCount end) const {
    return (is_lent_ ? end : std::min(end, process_.deadline())) - position();
  }

  /// Whether there is an instruction to execute before `end`. Tells the watcher of an arrival, and lets the kernel in
  /// if its deadline has come.
  bool has_work_before(InstructionCount end) {
    if (state_ != State::running && !may_go_on()) [[unlikely]]
      return false;
    if (position() >= end) return false;
    if (position() >= process_.deadline() && !process_.has_ended() && !is_lent_) interrupt();
    return !process_.has_ended();
  }

  /// Stops when `end` instructions have been executed, or the process has ended, or it is halted.
  void run_until(InstructionCount end) {
    while (has_work_before(end)) run_block(room_before(end));
  }

  isa::Hart& hart() const { return *hart_; }
  InstructionCount position() const { return hart_->executed; }
  const Instruments& instruments() const { return instruments_; }

  /// Ends a halt. Given a CPU of a process that is spread, it works on that one's hart, and halts before any trap.
  void begin_run(std::optional<guest::Cpu> lender = std::nullopt);
  /// Call when something else has executed an instruction.
  void look_for_place() {
    if (instruments_.watcher != nullptr && instruments_.watcher->places.contains(hart_->pc)) state_ = State::arrived;
  }
  bool is_running() const { return state_ == State::running; }
  bool has_met_trap() const { return state_ == State::before_trap; }

 private:
  enum class State : uint8_t { running, arrived, halted, before_trap };

  template <bool Watches>
  std::span<const Step> execute(uint64_t most);
  std::span<const Step> trap(const Step& last);
  bool may_go_on();
  void interrupt();

  guest::Process& process_;
  Instruments instruments_;
  isa::Hart* hart_;
  bool is_lent_ = false;
  State state_ = State::running;
  std::array<Step, 32> steps_;
};

}  // namespace tdsim::logical
