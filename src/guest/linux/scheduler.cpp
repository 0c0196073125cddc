#include "linux/scheduler.hpp"

#include <algorithm>
#include <csignal>
#include <utility>

#include "linux/mappings.hpp"
#include "linux/signals.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::guest {
namespace {

constexpr uint64_t time_slice = 200'000;
constexpr uint64_t ecall_length = 4;

bool can_run(const Thread& thread) { return !thread.exited && !thread.wait; }

void fire_timers(System& system) {
  constexpr std::array signals{SIGALRM, SIGVTALRM, SIGPROF};
  const uint64_t now = system.hart.time();
  for (size_t index = 0; index < signals.size(); ++index) {
    Timer& timer = system.kernel.timers[index];
    if (timer.expiry > now) continue;
    timer.expiry = timer.period == 0 ? no_time : now + timer.period;
    send_signal(system, system.kernel.pending, {signals[index], SI_KERNEL});
  }
  for (Thread& thread : system.kernel.threads) {
    if (!thread.wait || thread.wait->until > now) continue;
    if (thread.wait->event == Wait::Event::descriptor) {
      retry(system, thread);
    } else {
      wake(system, thread, thread.wait->result_on_timeout);
    }
  }
}

uint64_t next_timeout(const Kernel& kernel) {
  uint64_t next = std::ranges::min(kernel.timers, {}, &Timer::expiry).expiry;
  for (const Thread& thread : kernel.threads) {
    if (thread.wait) next = std::min(next, thread.wait->until);
  }
  return next;
}

/// Moves on, round robin, to a thread that can run. False if there is none.
bool switch_threads(System& system) {
  Kernel& kernel = system.kernel;
  for (size_t step = 1; step <= kernel.threads.size(); ++step) {
    size_t next = (kernel.running + step) % kernel.threads.size();
    if (!can_run(kernel.threads[next])) continue;
    system.thread().context = system.hart;
    static_cast<isa::Context&>(system.hart) = kernel.threads[next].context;
    if (system.thread().exited) {
      kernel.threads.erase(kernel.threads.begin() + static_cast<ptrdiff_t>(kernel.running));
      if (next > kernel.running) --next;
    }
    kernel.running = next;
    kernel.slice_end = system.hart.executed + time_slice;
    return true;
  }
  return false;
}

/// Sleeps take no instructions and no host time: the clock jumps to the next timeout.
void idle(System& system) {
  constexpr uint64_t end_of_time = uint64_t{1} << 63;
  const uint64_t next = next_timeout(system.kernel);
  if (next >= end_of_time) {
    throw Error("the guest is deadlocked after {} instructions: every thread waits for something that cannot happen",
                system.hart.executed.value());
  }
  system.hart.idle_time += next - system.hart.time();
}

InstructionCount next_deadline(const System& system) {
  const uint64_t timeout = next_timeout(system.kernel);
  const InstructionCount deadline =
      timeout == no_time ? InstructionCount::never() : InstructionCount(timeout - system.hart.idle_time);
  const bool contended = std::ranges::count_if(system.kernel.threads, can_run) > 1;
  return contended ? std::min(deadline, system.kernel.slice_end) : deadline;
}

}  // namespace

std::nullopt_t block(System& system, const Wait& wait) {
  system.thread().wait = wait;
  return std::nullopt;
}

void wake(System& system, Thread& thread, int64_t result) {
  thread.wait.reset();
  system.context_of(thread).registers[isa::a0] = static_cast<uint64_t>(result);
}

void retry(System& system, Thread& thread) {
  thread.wait.reset();
  Address& pc = system.context_of(thread).pc;
  pc = pc - ecall_length;
}

void retry_descriptor_waits(System& system) {
  for (Thread& thread : system.kernel.threads) {
    if (thread.wait && thread.wait->event == Wait::Event::descriptor) retry(system, thread);
  }
}

int64_t wake_futex(System& system, Address futex, int64_t most, uint32_t bits) {
  int64_t woken = 0;
  for (Thread& thread : system.kernel.threads) {
    if (woken < most && thread.wait && thread.wait->futex == futex && (thread.wait->futex_bits & bits) != 0) {
      wake(system, thread, 0);
      ++woken;
    }
  }
  return woken;
}

void end_process(System& system, Ending ending) {
  write_back(system, {Address(0), Memory::limit});
  system.kernel.ending = std::move(ending);
}

void return_to_user(System& system) {
  Kernel& kernel = system.kernel;
  system.hart.reserved_address = Address::never();
  while (!kernel.ending) {
    fire_timers(system);
    interrupt_waits(system);
    if (kernel.ending) return;
    if ((can_run(system.thread()) && system.hart.executed < kernel.slice_end) || switch_threads(system)) {
      deliver_signals(system);
      kernel.deadline = next_deadline(system);
      return;
    }
    idle(system);
  }
}

}  // namespace tdsim::guest
