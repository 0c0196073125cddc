// A RISC-V Linux process: a hart, its memory, and the kernel's view of it. The gears advance it.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "tdsim/guest/host.hpp"
#include "tdsim/guest/marker.hpp"
#include "tdsim/guest/memory.hpp"
#include "tdsim/isa/decode_cache.hpp"
#include "tdsim/isa/hart.hpp"

namespace tdsim::guest {

struct Kernel;

struct Command {
  /// The program's path, then its arguments.
  std::vector<std::string> arguments;
  /// Each as NAME=VALUE.
  std::vector<std::string> environment;
  uint64_t stack_size = 8 << 20;
  /// The most bytes that the guest may have resident.
  uint64_t memory_limit = ~uint64_t{0};
};

struct Ending {
  /// As a shell reports it: 128 + N if signal N killed the guest.
  int status = 0;
  /// What killed it, for the user. Empty if it exited.
  std::string cause;
};

/// A gear executes instructions on the hart and the memory. It hands each trap to `take_trap`, and calls `interrupt`
/// before it executes anything at `deadline`. The state after N instructions then depends on N and the host's answers
/// alone.
class Process {
 public:
  /// All but memory, whose past is in its own log.
  struct Moment {
    isa::Hart hart;
    std::shared_ptr<Kernel> kernel;
    ChangeLog::Position memory = 0;

    InstructionCount position() const { return hart.executed; }
    Bookmark bookmark() const;
  };

  /// Loads the program. Throws Error if it cannot run.
  Process(const Command& command, Host& host, Rewindable rewindable = Rewindable::no);

  isa::Hart& hart() { return hart_; }
  Memory& memory() { return memory_; }
  /// All gears share it, so that each finds it warm.
  isa::DecodeCache& decoded() { return decoded_; }
  InstructionCount position() const { return hart_.executed; }
  Bookmark bookmark() const;

  bool has_ended() const { return ended_; }
  const std::optional<Ending>& ending() const;

  /// Handles the trap of the instruction at pc. A system call counts as executed; a fault or a marker does not.
  void take_trap(const isa::Outcome& outcome);
  /// When the kernel next has a thread to switch to or a timer to fire.
  InstructionCount deadline() const { return deadline_; }
  void interrupt();

  /// From now on a marker makes the process seem to have ended, until `pass_marker` takes it.
  void stop_at_markers() { stops_at_markers_ = true; }
  std::optional<Marker> pass_marker();

  /// From now on the process can come back to this moment, until it forgets it.
  Moment remember();
  /// Goes to a moment. What is executed from there, which translated code must not do, lasts until the next move.
  void revisit(const Moment& moment);
  void return_to_present();
  void forget_before(const Moment& moment) { memory_.forget_before(moment.memory); }
  void forget_all() { memory_.forget_all(); }

 private:
  template <class Action>
  void in_kernel(Action action);
  void adopt(const Moment& moment);

  Host& host_;
  isa::Hart hart_;
  Memory memory_;
  isa::DecodeCache decoded_;
  std::shared_ptr<Kernel> kernel_;  ///< Shared with moments until it changes.
  std::optional<Moment> present_;   ///< While revisiting.

  // Copies of what the gears ask of the kernel all the time.
  InstructionCount deadline_ = InstructionCount::never();
  bool ended_ = false;

  bool stops_at_markers_ = false;
  std::optional<Marker> marker_;
};

}  // namespace tdsim::guest
