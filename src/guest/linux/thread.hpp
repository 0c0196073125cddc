// What Linux knows of one thread.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "abi.hpp"
#include "tdsim/guest/process.hpp"
#include "tdsim/guest/spin.hpp"

namespace tdsim::guest {

using abi::no_time;
using abi::process_id;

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
    signal,      ///< The same for a call that watches no descriptor, so that only a signal can be news to it.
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

inline bool can_run(const Thread& thread) { return !thread.exited && !thread.wait; }

}  // namespace tdsim::guest
