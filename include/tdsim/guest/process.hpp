// A RISC-V Linux process: its harts, its memory, and the kernel's view of it. The gears advance it.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "tdsim/guest/host.hpp"
#include "tdsim/guest/marker.hpp"
#include "tdsim/guest/memory.hpp"
#include "tdsim/guest/patch.hpp"
#include "tdsim/isa/decode_cache.hpp"
#include "tdsim/isa/hart.hpp"

namespace tdsim::guest {

struct Kernel;

using Cpu = uint32_t;
inline constexpr Cpu most_cpus = 64;
constexpr uint64_t cpu_bit(Cpu cpu) { return uint64_t{1} << cpu; }

struct Command {
  /// The program's path, then its arguments.
  std::vector<std::string> arguments;
  /// Each as NAME=VALUE.
  std::vector<std::string> environment;
  uint64_t stack_size = 8 << 20;
  /// The most bytes that the guest may have resident.
  uint64_t memory_limit = ~uint64_t{0};
  /// As many as the guest is told of. Its threads take turns on the first, except while it is spread.
  Cpu cpus = 1;
  /// Whether the host has a snapshot to start from, in place of the program.
  bool restores = false;
  Patch patch;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& arguments& environment& stack_size& memory_limit& cpus& restores& patch;
  }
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

  isa::Hart& hart(Cpu cpu = 0) { return harts_[cpu]; }
  Memory& memory() { return memory_; }
  /// All gears share it, so that each finds it warm.
  isa::DecodeCache& decoded() { return decoded_; }
  InstructionCount position() const { return harts_[0].executed; }
  Bookmark bookmark() const;
  /// Of the one that runs, while they take turns.
  int32_t thread_id() const;
  /// All but the contents of memory, for a snapshot.
  std::string describe() const;

  bool has_ended() const { return ended_; }
  const std::optional<Ending>& ending() const;

  /// Handles the trap of the instruction at pc. A system call counts as executed; a fault or a marker does not.
  void take_trap(const isa::Outcome& outcome, Cpu cpu = 0);
  /// When the kernel next has a thread to switch to or a timer to fire.
  InstructionCount deadline(Cpu cpu = 0) const {
    return (called_cpus_ & cpu_bit(cpu)) != 0 ? InstructionCount(0) : deadline_;
  }
  void interrupt(Cpu cpu = 0);

  /// From now on a marker makes the process seem to have ended, until `pass_marker` takes it.
  void stop_at_markers() { stops_at_markers_ = true; }
  std::optional<Marker> pass_marker();

  /// From a position on, it also seems to have ended as soon as it has several threads, until it is spread.
  void stop_at_threads(InstructionCount from);
  bool has_threads() const;

  // Between `spread` and `gather` each thread that runs has a hart, whose count of instructions goes on from the
  // position. Times are in nanoseconds since `spread`.

  void spread();
  void gather(uint64_t elapsed);
  /// Call before a hart executes anything.
  void set_time(Cpu cpu, uint64_t elapsed) { harts_[cpu].time_offset = time_origin_ + elapsed; }
  bool is_running(Cpu cpu) const { return (idle_cpus_ & cpu_bit(cpu)) == 0; }
  /// The CPUs that have been given a thread or a deadline since this was last asked.
  uint64_t take_calls() { return std::exchange(new_calls_, 0); }
  bool has_calls() const { return new_calls_ != 0; }
  /// When `ring_alarm` must be called.
  uint64_t alarm() const { return alarm_; }
  void ring_alarm(uint64_t elapsed);

  /// From now on the process can come back to this moment, until it forgets it.
  Moment remember();
  /// Goes to a moment. What is executed from there, which translated code must not do, lasts until the next move.
  void revisit(const Moment& moment);
  void return_to_present();
  void forget_before(const Moment& moment) { memory_.forget_before(moment.memory); }
  void forget_all() { memory_.forget_all(); }

  /// `end_trial` goes back to the present for good, even if the process has been spread since. It must be rewindable,
  /// and have nothing remembered.
  void begin_trial();
  void end_trial();
  /// Ends it and takes nothing back.
  void keep_trial();
  /// Until the trial ends, nothing interrupts the thread that runs.
  void hold_thread();

 private:
  template <class Action>
  void in_kernel(Cpu cpu, Action action);
  /// The same, and then goes back to some thread.
  template <class Action>
  void visit_kernel(Cpu cpu, Action action);
  void follow_kernel();
  void adopt(const Moment& moment);
  void patch_if_due();

  Host& host_;
  Cpu cpus_;
  Patch patch_;
  Memory memory_;
  isa::DecodeCache decoded_;
  std::shared_ptr<Kernel> kernel_;  ///< Shared with moments until it changes.
  std::optional<Moment> present_;   ///< While revisiting, or in a trial.

  // Copies of what the gears ask of the kernel all the time.
  InstructionCount deadline_ = InstructionCount::never();
  bool ended_ = false;
  uint64_t called_cpus_ = 0;
  uint64_t idle_cpus_ = 0;
  uint64_t alarm_ = 0;
  uint64_t time_origin_ = 0;

  bool holds_thread_ = false;
  bool stops_at_markers_ = false;
  std::optional<Marker> marker_;
  InstructionCount stops_at_threads_ = InstructionCount::never();
  uint64_t new_calls_ = 0;
  std::array<isa::Hart, most_cpus> harts_;
};

}  // namespace tdsim::guest
