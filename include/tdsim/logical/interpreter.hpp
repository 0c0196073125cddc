// The portable way to run a guest, and the reference for the JIT.
#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "tdsim/guest/process.hpp"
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
  explicit Interpreter(guest::Process& process) : process_(process) {}

  /// Executes from one to `most` instructions, and stops after a transfer or a trap. The steps last until the next
  /// call. The process's deadline is the caller's to keep.
  std::span<const Step> run_block(uint64_t most);
  /// How many instructions may run before `end` or the deadline.
  uint64_t room_before(InstructionCount end) const { return std::min(end, process_.deadline()) - process_.position(); }

  /// Whether there is an instruction to execute before `end`. Lets the kernel in if its deadline has come.
  bool has_work_before(InstructionCount end) {
    if (process_.position() >= end) return false;
    if (process_.position() >= process_.deadline() && !process_.has_ended()) process_.interrupt();
    return !process_.has_ended();
  }

  /// Stops when `end` instructions have been executed, or the process has ended.
  void run_until(InstructionCount end) {
    while (has_work_before(end)) run_block(room_before(end));
  }

 private:
  std::span<const Step> trap(const Step& last);

  guest::Process& process_;
  std::array<Step, 32> steps_;
};

}  // namespace tdsim::logical
