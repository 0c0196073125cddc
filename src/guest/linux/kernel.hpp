// All that Linux knows of the process, apart from its memory and its descriptors. It is a plain value, so that a
// moment can keep a copy. Times are on the hart's clock unless they say otherwise.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "abi.hpp"
#include "tdsim/guest/process.hpp"
#include "tdsim/guest/spin.hpp"

namespace tdsim::guest {

using abi::no_time;
using abi::process_id;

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

/// Bit N - 1 stands for signal N.
using SignalSet = uint64_t;
inline constexpr int signal_count = 64;

struct Signal {
  int32_t number = 0;
  int32_t code = 0;
  /// The first words of siginfo's union: the address of a fault, the sender's process and user, or a timer and its
  /// overrun; and the value that came with it.
  uint64_t detail = uint64_t{abi::user_id} << 32 | process_id;
  uint64_t value = 0;
};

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

struct SignalStack {
  Address base;
  uint32_t flags = 0;
  uint32_t padding = 0;
  uint64_t size = 0;
};

/// Why a thread is not running. Its pc is after the system call, whose arguments are still in their registers.
struct Wait {
  enum class Event : uint8_t {
    time,
    futex,
    futex_lock,  ///< For a lock with priority inheritance, which is handed over.
    news,        ///< The call is made again whenever it may succeed, and when the time is up.
  };
  Event event = Event::time;
  uint64_t until = no_time;
  int64_t result_on_timeout = 0;
  /// Whether the call is made again after a handler with SA_RESTART, rather than failing with EINTR.
  bool restarts = false;
  Address futex;  ///< A key, as `futex_key` gives.
  uint32_t futex_bits = 0;
  /// Waits are numbered, so that a futex wakes first who came first.
  uint64_t ticket = 0;
  /// Where an interrupted call reports what was left of its time.
  Address remainder;
};

/// What a call that is made again had already settled.
struct Progress {
  uint64_t bytes = 0;
  std::optional<uint64_t> until;
  /// Stands for the descriptor in the call's first argument.
  std::optional<int64_t> pin;
  /// The signals that it takes itself.
  SignalSet awaited = 0;
};

struct Thread {
  int32_t id = process_id;
  std::string name;
  isa::Context context;  ///< Stale while the thread is on the hart.
  bool exited = false;
  Address clear_on_exit;
  Address robust_locks;

  uint64_t affinity = 1;
  Cpu cpu = 0;  ///< The latest that it has had.
  // While the process is spread.
  bool is_on_cpu = false;
  uint64_t turn = 0;  ///< A ticket, drawn when it last left a CPU.

  std::optional<Wait> wait;
  /// While threads that are told of several CPUs take turns on one: what it spins on, and the turns it has missed.
  std::optional<Spin> spin;
  uint32_t turns_missed = 0;
  bool repeats_call = false;
  Progress progress;

  /// The time that it had run for when it last left a hart, and when it last gave way of its own accord.
  uint64_t processor_time = 0;
  uint64_t busy_since = 0;

  SignalSet blocked = 0;
  /// The mask that comes back once a call such as sigsuspend is over.
  std::optional<SignalSet> usual_blocked;
  std::vector<Signal> pending;
  SignalStack signal_stack;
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

struct Kernel {
  Bookmark bookmark;
  std::optional<Ending> ending;
  InstructionCount deadline = InstructionCount::never();

  std::shared_ptr<const Program> program;
  Range heap;
  Range stack;
  std::vector<SharedSegment> segments;
  std::array<Limit, 16> limits;

  std::vector<Thread> threads{1};
  size_t running = 0;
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
