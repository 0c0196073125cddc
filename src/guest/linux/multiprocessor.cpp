#include "linux/multiprocessor.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "linux/calls.hpp"
#include "linux/scheduler.hpp"
#include "linux/signals.hpp"
#include "linux/timers.hpp"
#include "linux/waits.hpp"

namespace tdsim::guest {
namespace {

constexpr auto ready = ThreadTable::Kind::ready_or_on_cpu;

bool waits_for_cpu(const Thread& thread) { return can_run(thread) && !thread.is_on_cpu; }

void put_on(const System& system, Cpu cpu, Thread& thread) {
  isa::Hart& hart = system.harts[cpu];
  static_cast<isa::Context&>(hart) = thread.context;
  hart.reserved_address = Address::never();
  thread.cpu = cpu;
  thread.is_on_cpu = true;
  system.kernel.slices[cpu] = system.hart.time();
  system.kernel.busy_cpus |= cpu_bit(cpu);
}

void vacate(const System& system, Cpu cpu) {
  system.kernel.extra_processor_time += system.hart.time() - system.kernel.slices[cpu];
  system.kernel.busy_cpus &= ~cpu_bit(cpu);
}

void take_off(const System& system, Thread& thread) {
  thread.processor_time = system.processor_time_of(thread);
  thread.context = system.harts[thread.cpu];
  thread.is_on_cpu = false;
  thread.turn = ++system.kernel.last_ticket;
  vacate(system, thread.cpu);
}

/// Of those that wait for a CPU and may have this one, the thread that has not run for longest.
Thread* next_for(Kernel& kernel, Cpu cpu) {
  Thread* next = nullptr;
  kernel.threads.for_each(ready, [&](Thread& thread) {
    if (waits_for_cpu(thread) && (thread.affinity & cpu_bit(cpu)) != 0 && (next == nullptr || thread.turn < next->turn))
      next = &thread;
  });
  return next;
}

/// A thread goes back to the CPU that it had, where its caches are, or else to one that no other has had.
void fill_idle_cpus(const System& system) {
  Kernel& kernel = system.kernel;
  for (const bool only_own : {true, false}) {
    kernel.threads.find_if(ready, [&](Thread& thread) {
      const uint64_t free = thread.affinity & ~kernel.busy_cpus & (only_own ? cpu_bit(thread.cpu) : ~uint64_t{0});
      if (free == 0 || !waits_for_cpu(thread)) return kernel.busy_cpus == low_bits(kernel.cpus);
      const uint64_t unclaimed = free & ~kernel.threads.claimed_cpus();
      put_on(system, static_cast<Cpu>(std::countr_zero(unclaimed != 0 ? unclaimed : free)), thread);
      kernel.called_cpus |= cpu_bit(thread.cpu);
      return false;
    });
  }
}

/// Calls the CPUs that have something to do in the kernel, and sets the alarm for when more will.
void call_cpus(const System& system) {
  Kernel& kernel = system.kernel;
  uint64_t wanted = 0;
  uint64_t occupied = 0;
  kernel.threads.for_each(ready, [&](const Thread& thread) {
    wanted |= waits_for_cpu(thread) ? thread.affinity : 0;
    if (!thread.is_on_cpu) return;
    occupied |= cpu_bit(thread.cpu);
    const bool has_signal = std::ranges::any_of(
        thread.pending, [&](const Signal& signal) { return (thread.blocked & signal_bit(signal.number)) == 0; });
    if (has_signal || (thread.affinity & cpu_bit(thread.cpu)) == 0) kernel.called_cpus |= cpu_bit(thread.cpu);
  });
  kernel.alarm = std::min(kernel.threads.next_timeout(), next_expiry(system));
  for (Cpu cpu = 0; cpu < kernel.cpus; ++cpu) {
    if ((kernel.busy_cpus & ~occupied & cpu_bit(cpu)) != 0) {  // An execve has ended its thread.
      vacate(system, cpu);
      kernel.called_cpus |= cpu_bit(cpu);
    }
    if ((wanted & kernel.busy_cpus & cpu_bit(cpu)) == 0) continue;
    const uint64_t slice_ends = kernel.slices[cpu] + time_slice;
    if (slice_ends <= system.hart.time()) {
      kernel.called_cpus |= cpu_bit(cpu);
    } else {
      kernel.alarm = std::min(kernel.alarm, slice_ends);
    }
  }
}

void settle_waits(const System& system) {
  fire_timers(system);
  interrupt_waits(system);
  if (!system.kernel.ending) expire_waits(system);
}

/// As on one core, the clock jumps if no thread can run.
void keep_cpus_busy(const System& system) {
  Kernel& kernel = system.kernel;
  for (fill_idle_cpus(system); kernel.busy_cpus == 0 && !kernel.ending; fill_idle_cpus(system)) {
    kernel.time_origin += sleep_until_next_event(system);
    settle_waits(system);
  }
  if (!kernel.ending) call_cpus(system);
}

/// Null if it has none.
Thread* thread_on(Kernel& kernel, Cpu cpu) {
  Thread* found = kernel.threads.find_if(ready, [cpu](const Thread& one) { return one.is_on_cpu && one.cpu == cpu; });
  kernel.running = found == nullptr ? kernel.threads.first_id() : found->id;
  return found;
}

bool must_leave(const System& system, const Thread& thread) {
  Kernel& kernel = system.kernel;
  if (!can_run(thread) || (thread.affinity & cpu_bit(system.cpu)) == 0) return true;
  const bool yields = std::exchange(kernel.slice_end, InstructionCount::never()) != InstructionCount::never();
  if (!yields && kernel.slices[system.cpu] + time_slice > system.hart.time()) return false;
  fill_idle_cpus(system);
  return next_for(kernel, system.cpu) != nullptr;
}

}  // namespace

void spread_threads(const System& system) {
  Kernel& kernel = system.kernel;
  Thread& running = system.thread();
  running.processor_time = system.processor_time_of(running);
  running.context = system.hart;
  kernel.extra_processor_time = system.processor_time();
  kernel.time_origin = system.hart.time();
  kernel.spread_at = system.hart.executed;
  kernel.slices.assign(kernel.cpus, 0);
  kernel.deadline = InstructionCount::never();
  kernel.cycle_time.due = Cycle::never();
  for (isa::Hart& hart : system.harts) {
    hart.executed = kernel.spread_at;
    hart.set_clock(kernel.time_origin, isa::Hart::Clock::is_set);
  }
  if (!kernel.ending) keep_cpus_busy(system);
}

void gather_threads(const System& system) {
  Kernel& kernel = system.kernel;
  kernel.threads.for_each(ready, [&](Thread& thread) {
    if (thread.is_on_cpu) take_off(system, thread);
  });
  const uint64_t time = system.hart.time();
  system.hart.executed = system.instructions();
  system.hart.set_clock(time,
                        kernel.cycle_time.mhz != 0 ? isa::Hart::Clock::is_set : isa::Hart::Clock::counts_instructions);
  kernel.cycle_time.position = system.hart.executed;
  kernel.slices.clear();
  kernel.busy_cpus = kernel.called_cpus = 0;
  kernel.extra_processor_time -= system.hart.executed.value();
  kernel.running = kernel.threads.first_id();
  kernel.slice_begin = kernel.slice_end = system.hart.executed;
  static_cast<isa::Context&>(system.hart) = system.thread().context;
}

void enter_from_cpu(const System& system) {
  thread_on(system.kernel, system.cpu);
  system.kernel.slice_end = InstructionCount::never();  // A thread that gives way sets it.
}

void return_to_cpu(const System& system) {
  Kernel& kernel = system.kernel;
  system.hart.reserved_address = Address::never();
  while (!kernel.ending) {
    settle_waits(system);
    Thread* thread = thread_on(kernel, system.cpu);
    if (kernel.ending || thread == nullptr) break;
    if (must_leave(system, *thread)) {
      take_off(system, *thread);
      if (thread->exited) kernel.threads.remove(thread->id);
      kernel.running = kernel.threads.first_id();
      // Those that have a CPU of their own to go back to leave this one alone.
      if (const Thread* next = next_for(kernel, system.cpu);
          next != nullptr && (kernel.busy_cpus & cpu_bit(next->cpu)) != 0)
        put_on(system, system.cpu, *next_for(kernel, system.cpu));
    } else if (std::exchange(thread->repeats_call, false)) {
      perform_system_call(system);
    } else {
      deliver_signals(system);
      break;
    }
  }
  kernel.called_cpus &= ~cpu_bit(system.cpu);
  if (!kernel.ending) keep_cpus_busy(system);
}

void handle_alarm(const System& system) {
  system.kernel.running = system.kernel.threads.first_id();
  settle_waits(system);
  if (!system.kernel.ending) keep_cpus_busy(system);
}

void call_all_cpus(Kernel& kernel) { kernel.called_cpus |= kernel.busy_cpus; }

}  // namespace tdsim::guest
