// A RISC-V Linux process: its harts, its memory, and the kernel's view of it. The modes advance it.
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
inline constexpr Cpu max_cpus = 64;
constexpr uint64_t cpu_bit(Cpu cpu) { return uint64_t{1} << cpu; }

struct Command {
  /// The program's path, then its arguments.
  std::vector<std::string> arguments;
  /// Each as NAME=VALUE.
  std::vector<std::string> environment;
  uint64_t stack_size = 8 << 20;
  /// The limit on the guest's resident memory, in bytes.
  uint64_t memory_limit = ~uint64_t{0};
  /// The number of CPUs that the guest is told of. Outside SMP mode, all its threads take turns on the first.
  Cpu cpus = 1;
  /// Whether the host has a snapshot to start from, in place of the program.
  bool restores = false;
  Patch patch;
  /// The frequency at which the guest's clocks follow cycles. With 0, they count a nanosecond for each instruction.
  uint64_t clock_mhz = 0;
  bool stops_at_m5_exit = false;
  Revision revision = Revision::current;
  /// Whether memory tells which reads go to Linux's page of zeros. The guest cannot see it.
  bool has_zero_page = false;
  isa::Isa isa;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive& arguments& environment& stack_size& memory_limit& cpus& restores& patch;
    archive& clock_mhz& stops_at_m5_exit& revision& has_zero_page& isa;
  }
};

struct ExitStatus {
  /// As a shell reports it: 128 + N if signal N killed the guest.
  int status = 0;
  /// What killed the guest, as a message for the user. Empty if it exited.
  std::string cause;
};

/// What a guest has done that bears on how its results are to be read.
struct Events {
  bool has_read_clock = false;
  bool has_passed_m5_exit = false;
  bool has_dumped_statistics = false;
};

/// A mode executes instructions on the hart and the memory. It hands each trap to `take_trap`, and calls `interrupt`
/// before it executes anything at `deadline`. The state after N instructions then depends on N, the host's answers and
/// the readings of the clock alone.
class Process {
 public:
  /// The state of the process at a mark. Memory is kept only as a position in its undo log.
  struct RewindPoint {
    isa::Hart hart;
    std::shared_ptr<Kernel> kernel;
    UndoLog::Position memory = 0;

    InstructionCount position() const { return hart.executed; }
    JournalCursor cursor() const;
  };

  /// Loads the program. Throws Error if it cannot run. A view loads nothing, and must jump before it runs.
  Process(const Command& command, Host& host, Rewindable rewindable = Rewindable::no, Sharing sharing = {});

  isa::Hart& hart(Cpu cpu = 0) { return harts_[cpu]; }
  Memory& memory() { return memory_; }
  /// All modes share one decode cache, so that each finds it warm.
  isa::DecodeCache& decoded() { return decoded_; }
  InstructionCount position() const { return harts_[0].executed; }
  JournalCursor cursor() const;
  /// The id of the running thread, outside SMP mode.
  int32_t thread_id() const;
  /// Serializes all state but the contents of memory, for a snapshot.
  std::string serialize_state() const;

  /// A point of the run, from which a view on the same host can go on.
  struct SharedState {
    std::string bytes;
    Version memory{};
    uint64_t journal_offset = 0;

    void serialize(auto& archive, unsigned /*version*/) { archive& bytes& memory& journal_offset; }
  };
  /// The process must have a writer, which keeps the version of memory until it is released.
  SharedState share_state();
  /// The process must be a view. It keeps its translations, unless their code differs, and loses its rewind points.
  void jump_to(const SharedState& state, const VersionReader& reader);

  /// Whether a mode must stop. Besides an exit, which sets `exit_status`, the cause may be a pause: see
  /// `awaits_reading`, `stop_at_markers` and `stop_at_threads`.
  bool has_ended() const { return ended_; }
  const std::optional<ExitStatus>& exit_status() const;
  Events guest_events() const;

  /// Handles the trap of the instruction at pc. A system call and a read of the clock count as executed. A fault, a
  /// trampoline and an m5 operation do not.
  void take_trap(const isa::Outcome& outcome, Cpu cpu = 0);
  /// The position at which the kernel next has a thread to switch to or a timer to fire. Zero if the CPU has an IPI
  /// pending.
  InstructionCount deadline(Cpu cpu = 0) const {
    return (pending_ipis_ & cpu_bit(cpu)) != 0 ? InstructionCount(0) : deadline_;
  }
  void interrupt(Cpu cpu = 0);

  /// The marker that the latest trap was, if it was one.
  std::optional<Marker> latest_marker() const { return latest_marker_; }
  /// Follows any trampolines at an address, which take no instruction, and returns where execution really continues.
  Address resolve_trampolines(Address pc) const;

  // The following apply if the command has a `clock_mhz`. Until `use_clock`, each instruction takes one cycle.

  /// The clock must last until the process is destroyed or enters SMP mode. Call this again after any change to the
  /// clock.
  void use_clock(CycleClock& clock);
  /// Whether the process has paused before a reading that the clock cannot give.
  bool awaits_reading() const { return awaits_reading_; }
  /// Whether time may interrupt the guest, so that no mode without cycles can tell what it does next.
  bool depends_on_time() const;
  /// Whether the guest has entered the kernel since it executed its latest instruction.
  bool has_entered_kernel_here() const { return entered_kernel_at_ == position(); }
  /// The present cycle, if each instruction since the latest reading has taken one.
  Cycle untimed_cycle() const;
  /// A core must call `interrupt` once the guest's cycle reaches this, but not before the position in `timed_after`.
  Cycle timer_cycle() const { return timer_cycle_; }
  bool is_timer_due(Cycle now) const { return now >= timer_cycle_ && position() > timed_after_; }

  /// Makes the process pause after each marker, until `pass_marker` returns that marker.
  void stop_at_markers(bool stops = true) { stops_at_markers_ = stops; }
  std::optional<Marker> pass_marker();

  /// From a position on, makes the process pause as soon as it has several threads. `enter_smp` ends the pause.
  void stop_at_threads(InstructionCount from);
  bool has_threads() const;
  /// Makes `stop_at_threads` also pause a lone thread whose affinity takes it off CPU 0. Call it first.
  void stop_at_migration() { stops_at_migration_ = true; }
  /// Whether the process has several threads, or has migrated in that way.
  bool needs_other_cpus() const;

  // In SMP mode, between `enter_smp` and `leave_smp`, each running thread has a hart of its own. Every hart's count of
  // instructions starts from the position at entry. Times are in nanoseconds since `enter_smp`.

  void enter_smp();
  void leave_smp(uint64_t elapsed);
  /// Call before a hart executes anything.
  void set_time(Cpu cpu, uint64_t elapsed) { harts_[cpu].time_offset = time_origin_ + elapsed; }
  void set_cycles(uint64_t elapsed) { chip_cycles_ = elapsed; }
  bool is_running(Cpu cpu) const { return (idle_cpus_ & cpu_bit(cpu)) == 0; }
  /// Returns the CPUs that have been sent an IPI since the last call. The kernel sends one to a CPU that it gives a
  /// thread, or that must enter the kernel.
  uint64_t take_ipis() { return std::exchange(new_ipis_, 0); }
  bool has_ipis() const { return new_ipis_ != 0; }
  /// The time of the next timer, timeout or preemption, at which `handle_alarm` must be called.
  uint64_t alarm() const { return alarm_; }
  void handle_alarm(uint64_t elapsed);

  /// Returns a rewind point for the present state. It is valid until `forget_before` or `forget_all` drops it.
  RewindPoint mark();
  /// Goes to a rewind point. Instructions may be executed from there, but not by translated code, and the next
  /// `rewind_to` or `return_to_present` undoes them.
  void rewind_to(const RewindPoint& point);
  void return_to_present();
  void forget_before(const RewindPoint& point) { memory_.forget_before(point.memory); }
  void forget_all() { memory_.forget_all(); }

  /// `roll_back` restores the state at `begin_transaction` for good, even if the process has entered SMP mode since.
  /// The process must be rewindable, and have no rewind points.
  void begin_transaction();
  void roll_back();
  /// Ends the transaction and keeps its changes.
  void commit_transaction();
  /// Keeps timers and time slices from interrupting the running thread, until `roll_back`.
  void disable_preemption();

 private:
  /// Calls `action` with a `System` that may change the kernel's state, and then refreshes the cached copies below.
  template <class Action>
  void with_kernel(Cpu cpu, Action action);
  /// Like `with_kernel`, but then runs the scheduler, to return to some thread.
  template <class Action>
  void enter_kernel(Cpu cpu, Action action);
  /// Like `enter_kernel`, but first takes a reading if one is needed. If the clock cannot give it, the process pauses
  /// and `action` is not called.
  template <class Action>
  void enter_kernel_with_reading(Cpu cpu, bool needs_time, bool is_interrupt, Action action);
  void handle_trap(const System& system, const isa::Outcome& outcome, uint32_t word);
  void sync_with_kernel();
  void sync_with_timers();
  void restore(const RewindPoint& point);
  void patch_if_due();

  Host& host_;
  Cpu cpus_;
  Patch patch_;
  Memory memory_;
  isa::DecodeCache decoded_;
  std::shared_ptr<Kernel> kernel_;      ///< Shared with rewind points, and copied on write.
  std::optional<RewindPoint> present_;  ///< The state to return to, while rewound or in a transaction.

  // Cached copies of the kernel state that the modes read all the time.
  InstructionCount deadline_ = InstructionCount::never();
  bool ended_ = false;
  uint64_t pending_ipis_ = 0;
  uint64_t idle_cpus_ = 0;
  uint64_t alarm_ = 0;
  uint64_t time_origin_ = 0;

  bool holds_thread_ = false;
  bool stops_at_markers_ = false;
  bool stops_at_migration_ = false;
  /// The marker at which the process has paused.
  std::optional<Marker> marker_;
  InstructionCount stops_at_threads_ = InstructionCount::never();
  uint64_t new_ipis_ = 0;
  std::optional<Marker> latest_marker_;

  CycleClock* clock_ = nullptr;
  Cycle timer_cycle_ = Cycle::never();
  InstructionCount timed_after_ = InstructionCount::never();
  InstructionCount entered_kernel_at_ = InstructionCount::never();
  bool awaits_reading_ = false;
  uint64_t chip_cycles_ = 0;

  std::array<isa::Hart, max_cpus> harts_;
};

}  // namespace tdsim::guest
