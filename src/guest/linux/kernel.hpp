// All that Linux knows of the process, apart from its memory and its descriptors. It is a plain value, so that a
// moment can keep a copy. Times are on the hart's clock.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tdsim/guest/process.hpp"

namespace tdsim::guest {

/// Where things go in the address space. Files are mapped low, where translated code has short constants for them.
namespace layout {
inline constexpr Address lowest{0x1'0000};
inline constexpr Address movable_program{0x100'0000};
inline constexpr Range files{Address(0x2000'0000), Address(0x8000'0000)};
inline constexpr Address heap{0x1'0000'0000};
inline constexpr uint64_t stack_size = 8 << 20;
inline constexpr Address stack_top{0x3f'ff00'0000};
inline constexpr Range anywhere{lowest, Address(0x3f'f000'0000)};
/// Holds the code that a signal handler returns to.
inline constexpr Address signal_return{0x3f'ff80'0000};
}  // namespace layout

inline constexpr int32_t process_id = 1000;
inline constexpr uint64_t no_time = ~uint64_t{0};

/// Bit N - 1 stands for signal N.
using SignalSet = uint64_t;
inline constexpr int signal_count = 64;

struct Signal {
  int32_t number = 0;
  int32_t code = 0;
  std::optional<Address> fault;
};

/// As rt_sigaction has it.
struct SignalAction {
  uint64_t handler = 0;
  uint64_t flags = 0;
  SignalSet mask = 0;
};

struct SignalStack {
  Address base;
  int64_t flags = 0;
  uint64_t size = 0;
};

/// Why a thread is not running. Its pc is after the system call, whose arguments are still in their registers.
struct Wait {
  enum class Event : uint8_t {
    time,
    futex,
    descriptor,  ///< The call is made again whenever another thread has used a descriptor.
  };
  Event event = Event::time;
  uint64_t until = no_time;
  int64_t result_on_timeout = 0;
  /// Whether the call is made again after a handler with SA_RESTART, rather than failing with EINTR.
  bool restarts = false;
  Address futex;
  uint32_t futex_bits = 0;
  /// Where an interrupted sleep reports what was left of it.
  Address remainder;
};

struct Thread {
  int32_t id = process_id;
  isa::Context context;  ///< Stale while the thread is on the hart.
  std::optional<Wait> wait;
  bool exited = false;
  Address clear_on_exit;

  /// What a call that is being made again had already settled.
  uint64_t bytes_written = 0;
  std::optional<uint64_t> poll_until;

  SignalSet blocked = 0;
  /// The mask that comes back once a call such as sigsuspend has been interrupted.
  std::optional<SignalSet> usual_blocked;
  std::vector<Signal> pending;
  SignalStack signal_stack;
};

/// A mapping whose changes go back to its file.
struct SharedFile {
  Range range;
  int64_t handle = 0;
  uint64_t offset = 0;
};

struct Timer {
  uint64_t expiry = no_time;
  uint64_t period = 0;
};

struct Kernel {
  Bookmark bookmark;
  std::optional<Ending> ending;
  InstructionCount deadline = InstructionCount::never();

  std::string program_path;
  std::string command_line;
  Range heap;
  std::vector<SharedFile> shared_files;

  std::vector<Thread> threads{1};
  size_t running = 0;
  InstructionCount slice_end;
  int32_t last_thread_id = process_id;

  std::array<SignalAction, signal_count> actions{};
  std::vector<Signal> pending;
  /// The real, virtual and profiling timers of setitimer. All follow the one clock.
  std::array<Timer, 3> timers{};

  uint64_t random_bytes_drawn = 0;
};

}  // namespace tdsim::guest
