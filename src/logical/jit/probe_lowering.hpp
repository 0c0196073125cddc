// Emits the logical gear's share of each instruction: what Probes::observe does. All of it uses rax and rcx.
#pragma once

#include <optional>

#include "jit/block.hpp"
#include "jit/probe_routines.hpp"

namespace tdsim::logical::jit {

/// What code that warms tables is made for.
struct Warming {
  Warmer& warmer;
  ProbeRoutines routines;
};

class ProbeLowering {
 public:
  ProbeLowering(Block& block, const Warming& warming)
      : block_(block),
        code_(block.code),
        probes_(block.frame.probes),
        warmer_(warming.warmer),
        routines_(warming.routines) {}

  /// Only the first instruction of a line or a page in the block has anything to check.
  void fetch();
  /// Takes the address in rcx, after the access, so that one that faults leaves no trace.
  void access(bool write);
  /// For the path on which the branch goes to `next_pc`.
  void branch(Address next_pc);
  /// Without a target it is taken from rax, which is kept.
  void jump(std::optional<Address> target);

 private:
  Address sequel() const { return block_.pc + block_.instruction.length; }

  void probe_code(const Filter& filter, const std::byte* routine);
  void probe_target(std::optional<Address> target);
  void go_cold_unless_latest(const Filter& filter);
  void call_and_come_back(const std::byte* routine);
  /// Without an event it is taken from rax.
  void add_to(uint64_t* const& queue, std::optional<uint64_t> event);

  Block& block_;
  x86::Assembler& code_;
  const Probes& probes_;
  Warmer& warmer_;
  const ProbeRoutines& routines_;
  Address previous_pc_ = Address::never();
};

}  // namespace tdsim::logical::jit
