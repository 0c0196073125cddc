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

struct CycleClock;
struct Kernel;
struct System;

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
  /// The frequency at which the guest's clocks follow cycles. With 0, they count a nanosecond for each instruction.
  uint64_t clock_mhz = 0;
  bool stops_at_m5_exit = false;
  Revision revision = Revision::current;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& arguments& environment& stack_size& memory_limit& cpus& restores& patch;
    archive& clock_mhz& stops_at_m5_exit& revision;
  }
};

struct Ending {
  /// As a shell reports it: 128 + N if signal N killed the guest.
  int status = 0;
  /// What killed it, for the user. Empty if it exited.
  std::string cause;
};

/// What a guest has done that bears on how its results are to be read.
struct Conduct {
  bool has_read_clock = false;
  bool has_passed_m5_exit = false;
  bool has_dumped_statistics = false;
};

/// A gear executes instructions on the hart and the memory. It hands each trap to `take_trap`, and calls `interrupt`
/// before it executes anything at `deadline`. The state after N instructions then depends on N, the host's answers and
/// the readings of the clock alone.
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
  Conduct conduct() const;

  /// Handles the trap of the instruction at pc. A system call and a read of the clock count as executed. A fault, a
  /// detour and an operation of gem5's do not.
  void take_trap(const isa::Outcome& outcome, Cpu cpu = 0);
  /// When the kernel next has a thread to switch to or a timer to fire.
  InstructionCount deadline(Cpu cpu = 0) const {
    return (called_cpus_ & cpu_bit(cpu)) != 0 ? InstructionCount(0) : deadline_;
  }
  void interrupt(Cpu cpu = 0);

  /// The marker that the latest trap was, if it was one.
  std::optional<Marker> latest_marker() const { return latest_marker_; }
  /// Where the code that is at an address really lies: a detour leads elsewhere and takes no instruction.
  Address behind_detours(Address pc) const;

  // If the command has a `clock_mhz`. Until the process is given a clock, each instruction takes a cycle.

  /// The clock must outlive the process, or its next `spread`. Call this again after any change to the clock.
  void follow_clock(CycleClock& clock);
  /// Whether it only seems to have ended, before a reading that the clock cannot give.
  bool awaits_reading() const { return awaits_reading_; }
  /// Whether time may interrupt it, so that no gear without cycles can tell what it does next.
  bool depends_on_time() const;
  /// Whether it has entered the kernel since it executed its latest instruction.
  bool has_entered_kernel_here() const { return entered_kernel_at_ == position(); }
  /// The cycle by now, if each instruction since the latest reading has taken one.
  Cycle untimed_cycle() const;
  /// A core must call `interrupt` once the guest's cycle reaches this, but not before the position in `timed_after`.
  Cycle timer_cycle() const { return timer_cycle_; }
  bool is_timer_due(Cycle now) const { return now >= timer_cycle_ && position() > timed_after_; }

  /// From now on a marker makes the process seem to have ended, until `pass_marker` takes it.
  void stop_at_markers(bool stops = true) { stops_at_markers_ = stops; }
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
  void set_cycles(uint64_t elapsed) { chip_cycles_ = elapsed; }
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
  /// The same, once it has the time if the guest needs that.
  template <class Action>
  void visit_kernel_in_time(Cpu cpu, bool needs_time, bool is_interrupt, Action action);
  void handle_trap(const System& system, const isa::Outcome& outcome, uint32_t word);
  void follow_kernel();
  void follow_timers();
  void adopt(const Moment& moment);
  void patch_if_due();

  Host& host_;
  Cpu cpus_;
  Patch patch_;
  bool detours_are_jumps_;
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
  std::optional<Marker> latest_marker_;

  CycleClock* clock_ = nullptr;
  Cycle timer_cycle_ = Cycle::never();
  InstructionCount timed_after_ = InstructionCount::never();
  InstructionCount entered_kernel_at_ = InstructionCount::never();
  bool awaits_reading_ = false;
  uint64_t chip_cycles_ = 0;

  std::array<isa::Hart, most_cpus> harts_;
};

}  // namespace tdsim::guest
