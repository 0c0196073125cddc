// Emits each instruction's warming code, which does what WarmingState::observe does for an interpreted instruction.
//
// The common case is inline. The rest jumps to cold code, which calls a shared routine and jumps back. Warming code may
// clobber the scratch registers and the host's flags.
#pragma once

#include <optional>

#include "jit/block.hpp"
#include "jit/warming_routines.hpp"

namespace tdsim::logical::jit {

/// The warmer that translated code serves, and the routines that were emitted for its tables.
struct WarmingContext {
  Warmer& warmer;
  WarmingRoutines routines;
};

class WarmingLowering {
 public:
  WarmingLowering(Block& block, const WarmingContext& warming)
      : block_(block),
        code_(block.code),
        state_(block.frame.warming),
        warmer_(warming.warmer),
        routines_(warming.routines) {}

  /// Warms the ITLB and the instruction cache. Only a block's first instruction in a page or a line needs any code.
  void fetch();
  /// Warms the data side with the address in rcx. Emit it after the load or store, so that a fault warms nothing.
  void access(bool write);
  /// Leaves for the interpreter unless the queue can take a vector instruction's accesses.
  void require_room_for_vector();
  /// Queues each line of a vector access of so many bytes, whose address is in rcx.
  void vector_access(uint32_t size);
  /// Queues a software prefetch, whose base register is given.
  void prefetch(const x86::Gp& base);
  /// Trains the predictors on the path where a conditional branch goes to `next_pc`. Call it once for each path.
  void branch(Address next_pc);
  /// Trains the predictors with a jump. If `target` is empty, the target is in rax, which is preserved.
  void jump(std::optional<Address> target);

 private:
  Address fallthrough() const { return block_.pc + block_.instruction.length; }

  void warm_fetch(const MruFilter& filter, const std::byte* routine);
  /// Queues the current instruction's access, whose address is in rcx.
  void enqueue_access();
  void enqueue_for_plugins(bool taken, std::optional<Address> target);
  void warm_btb(std::optional<Address> target);
  /// Emits a jump to the next cold code, taken unless the filter holds the current instruction. May clobber rcx.
  void jump_cold_on_filter_miss(const MruFilter& filter);
  /// Emits cold code that calls a routine, and then resumes at the next hot code.
  void call_from_cold(const std::byte* routine);
  /// Appends `event`, or rax if that is empty, to the queue whose `next` pointer is given. Clobbers rcx.
  void enqueue(uint64_t* const& queue, std::optional<uint64_t> event);

  Block& block_;
  x86::Assembler& code_;
  const WarmingState& state_;
  Warmer& warmer_;
  const WarmingRoutines& routines_;
  Address previous_pc_ = Address::never();
};

}  // namespace tdsim::logical::jit
