// All that Linux knows of the process, apart from its memory and its descriptors. It is a plain value, so that a
// moment can keep a copy. Times are on the hart's clock unless they say otherwise.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "linux/thread_table.hpp"

namespace tdsim::guest {

/// Where things go in the address space. Files are mapped low, where translated code has short constants for them.
namespace layout {
inline constexpr Address lowest{0x1'0000};
inline constexpr Address movable_program{0x100'0000};
inline constexpr Range files{Address(0x2000'0000), Address(0x8000'0000)};
inline constexpr Address heap{0x1'0000'0000};
inline constexpr Address stack_top{0x3f'ff00'0000};
/// Nothing is put so close below the stack, so that an overflow faults.
inline constexpr uint64_t stack_guard = 16 << 20;
inline constexpr Range anywhere{lowest, Address(0x3f'f000'0000)};
/// Holds the code that a signal handler returns to.
inline constexpr Address signal_return{0x3f'ff80'0000};
}  // namespace layout

/// A signal that an instruction caused.
struct Fault {
  Signal signal;
  Address pc;
  Address return_address;
};

/// As rt_sigaction has it.
struct SignalAction {
  uint64_t handler = 0;
  uint64_t flags = 0;
  SignalSet mask = 0;
};

struct Clock {
  enum class Kind : uint8_t { elapsed, process, thread };
  Kind kind = Kind::elapsed;
  int32_t thread = 0;
  /// What it read when the process started.
  uint64_t origin = 0;
};

struct Timer {
  /// Those of setitimer are -1, -2 and -3.
  int32_t id = 0;
  Clock clock;
  uint64_t expiry = no_time;  ///< On its own clock.
  uint64_t period = 0;

  int32_t signal = 0;  ///< It may have none.
  uint64_t value = 0;
  int32_t thread = 0;  ///< Zero if the signal is for the process.
  uint64_t overrun = 0;
};

/// System V shared memory.
struct SharedSegment {
  int32_t key = 0;
  FileId file = FileId::none;
  uint64_t size = 0;
  bool is_removed = false;
};

struct Limit {
  uint64_t soft = ~uint64_t{0};
  uint64_t hard = ~uint64_t{0};
};

/// What stays the same until the next execve.
struct Program {
  std::string path;
  Range arguments;
  Range environment;
  std::string auxiliary_vector;
  Address first_stack_pointer;
};

/// The kernel's side of a clock that follows cycles. guest/internal/cycle_clock.hpp explains readings.
struct CycleTime {
  uint64_t mhz = 0;  ///< Zero if the clock counts instructions.
  // Of the latest reading.
  Cycle cycle;
  InstructionCount position;
  /// Where the next one is among those that are recorded.
  uint64_t next_reading = 0;
  /// When the next timer or timeout is due.
  Cycle due = Cycle::never();
  /// Nanoseconds by which the clock has jumped while every thread slept.
  uint64_t slept = 0;
  /// What each thread has executed since the latest reading, less the present turn.
  std::map<int32_t, uint64_t> unclocked;
  /// Once the guest has used a thread's own clock, each change of threads is a reading.
  bool times_threads = false;
  /// Once it has a file whose answers depend on the time, each system call is a reading.
  bool has_timed_file = false;
};

struct Kernel {
  Revision revision = Revision::current;
  bool stops_at_m5_exit = false;
  Conduct conduct;
  CycleTime cycle_time;
  /// The most that has counted as resident.
  uint64_t peak_resident = 0;

  Bookmark bookmark;
  std::optional<Ending> ending;
  InstructionCount deadline = InstructionCount::never();

  std::shared_ptr<const Program> program;
  Range heap;
  Range stack;
  std::vector<SharedSegment> segments;
  std::array<Limit, 16> limits;

  ThreadTable threads;
  int32_t running = process_id;  ///< A thread's id.
  InstructionCount slice_begin;
  InstructionCount slice_end;
  InstructionCount next_look;  ///< At whether the running thread spins.
  int32_t last_thread_id = process_id;
  uint64_t last_ticket = 0;
  /// The time that all threads have run for, less the instructions or the slices that count for it now.
  uint64_t extra_processor_time = 0;

  Cpu cpus = 1;
  // While the process is spread, `running` is the thread of the CPU that is in the kernel.
  std::vector<uint64_t> slices;  ///< When each CPU got its thread.
  uint64_t busy_cpus = 0;
  uint64_t called_cpus = 0;  ///< These must enter the kernel before they execute anything more.
  uint64_t alarm = no_time;
  uint64_t time_origin = 0;  ///< The clock less the chip's time.
  InstructionCount spread_at;
  bool is_spread() const { return !slices.empty(); }

  std::array<SignalAction, signal_count> actions{};
  std::vector<Signal> pending;
  /// The latest that a handler took. A handler often reports it, and then raises the same signal to end the process.
  std::optional<Fault> handled_fault;
  std::vector<Timer> timers;
  int32_t next_timer_id = 0;

  uint64_t random_bytes_drawn = 0;
};

}  // namespace tdsim::guest
