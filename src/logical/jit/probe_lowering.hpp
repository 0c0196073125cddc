// Emits the logical gear's share of each instruction: what Probes::observe does. All of it uses rax and rcx.
#pragma once

#include <optional>

#include "jit/block.hpp"

namespace tdsim::logical::jit {

class ProbeLowering {
 public:
  explicit ProbeLowering(Block& block) : block_(block), probes_(block.frame.probes) {}

  /// Only the first instruction of a line or a page in the block has anything to check.
  void fetch();
  /// Takes the address in rcx, after the access, so that one that faults leaves no trace.
  void access(Use use);

  /// Without a target it is taken from rax, which is kept.
  void transfer(std::optional<Address> target);
  /// Amends the latest transfer. rcx must be as that left it.
  void not_taken();

 private:
  void probe_constant(const Filter& filter, uint64_t* const& queue, Use use);
  void probe(const Filter& filter, uint64_t* const& queue, Use use);
  void queue_line(uint64_t* const& queue, Use use);
  void store_constant(const x86::Mem& place, uint64_t value);

  Block& block_;
  const Probes& probes_;
  Address previous_pc_ = Address::never();
};

}  // namespace tdsim::logical::jit
