// The portable way to run a guest, and the reference for the JIT.
#pragma once

#include "tdsim/guest/process.hpp"
#include "tdsim/isa/decode_cache.hpp"

namespace tdsim::logical {

/// What one step did, for those who warm tables with it.
struct Step {
  Address pc;
  isa::Instruction instruction;
  isa::Outcome outcome;

  bool was_fetched() const { return outcome.trap != isa::Trap::fetch_fault; }
  bool accessed_memory() const { return isa::accesses_memory(instruction.kind) && outcome.trap == isa::Trap::none; }
  bool wrote_memory() const { return instruction.kind != isa::Kind::load; }
};

class Interpreter {
 public:
  explicit Interpreter(guest::Process& process) : process_(process) {}

  /// Executes the instruction at pc, or takes its trap. The process's deadline is the caller's to keep.
  Step step();

  /// Whether there is an instruction to execute before `end`. Lets the kernel in if its deadline has come.
  bool has_work_before(InstructionCount end) {
    if (process_.position() >= end) return false;
    if (process_.position() >= process_.deadline() && !process_.has_ended()) process_.interrupt();
    return !process_.has_ended();
  }

  /// Stops when `end` instructions have been executed, or the process has ended.
  void run_until(InstructionCount end) {
    while (has_work_before(end)) step();
  }

 private:
  guest::Process& process_;
  isa::DecodeCache decoded_;
};

}  // namespace tdsim::logical
