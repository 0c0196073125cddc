// Someone who looks on as a chip's cores execute, and may run their threads for them.
#pragma once

#include <optional>

#include "tdsim/guest/process.hpp"

namespace tdsim::core {

class Follower {
 public:
  Follower() = default;
  Follower(const Follower&) = delete;
  Follower& operator=(const Follower&) = delete;
  virtual ~Follower() = default;

  /// A core has executed an instruction on the correct path. True asks for the loan of its hart: the core then executes
  /// nothing more, and `stand_in` is called once its pipeline is empty.
  virtual bool follow(guest::Cpu cpu, Address pc, const isa::Instruction& instruction, Cycle now) = 0;
  /// The kernel has dealt with an instruction. The hart may now have another thread, or none.
  virtual void follow_trap(guest::Cpu cpu, Address pc, Cycle now) = 0;
  /// Returns a later cycle in which to be called again, or nothing to give the hart back. The call may come early.
  virtual std::optional<Cycle> stand_in(guest::Cpu /*cpu*/, Cycle /*now*/) { return std::nullopt; }
};

}  // namespace tdsim::core
