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
    futex_lock,  ///< A lock with priority inheritance, which its owner hands over.
    descriptor,  ///< The call is retried whenever it may succeed, and when its time is up.
    signal,      ///< Like `descriptor`, for a call that watches none, so only a signal or its timeout wakes it.
  };
  Event event = Event::time;
  uint64_t until = no_time;
  int64_t result_on_timeout = 0;
  /// Whether the call is made again after a handler with SA_RESTART, rather than failing with EINTR.
  bool restarts = false;
  Address futex;  ///< A key, as `futex_key` gives.
  uint32_t futex_bits = 0;
  /// A sequence number, by which a futex wakes its waiters in order of arrival.
  uint64_t ticket = 0;
  /// Where an interrupted call reports what was left of its time.
  Address remainder;
};

/// The state that a blocked system call keeps between retries.
struct CallProgress {
  uint64_t bytes = 0;
  std::optional<uint64_t> until;
  /// The hidden duplicate, from `Service::retain`, that replaces the descriptor in the call's first argument.
  std::optional<int64_t> retained;
  /// The signals that the call dequeues itself, as sigtimedwait does, and which therefore do not interrupt it.
  SignalSet awaited = 0;
};

struct Thread {
  int32_t id = process_id;
  std::string name;
  isa::Context context;  ///< Stale while the thread is on the hart.
  bool exited = false;
  Address clear_on_exit;
  Address robust_locks;
  /// Whether pointer masking also applies to the addresses that the thread gives the kernel.
  bool passes_tagged_addresses = false;

  uint64_t affinity = 1;
  Cpu cpu = 0;  ///< The CPU that the thread is on, or was on last.
  // These two are used in SMP mode.
  bool is_on_cpu = false;
  uint64_t cpu_ticket = 0;  ///< Drawn when the thread last left a CPU. Zero if it never has.

  std::optional<Wait> wait;
  /// The loop that the thread spins in, and the turns that the scheduler has skipped it for. These are used only
  /// outside SMP mode, if the guest is told of several CPUs.
  std::optional<Spin> spin;
  uint32_t turns_missed = 0;
  bool repeats_call = false;
  CallProgress progress;

  /// The thread's processor time when it last left a hart, and when it last blocked or yielded to a thread that it
  /// woke.
  uint64_t processor_time = 0;
  uint64_t busy_since = 0;

  SignalSet blocked = 0;
  /// The mask that comes back once a call such as sigsuspend is over.
  std::optional<SignalSet> saved_blocked;
  std::vector<Signal> pending;
  SignalStack signal_stack;
};

inline bool can_run(const Thread& thread) { return !thread.exited && !thread.wait; }

}  // namespace tdsim::guest
