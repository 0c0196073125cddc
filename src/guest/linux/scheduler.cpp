#include "linux/scheduler.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "linux/calls.hpp"
#include "linux/endings.hpp"
#include "linux/signals.hpp"
#include "linux/timers.hpp"
#include "linux/waits.hpp"

namespace tdsim::guest {
namespace {

/// Slices vary a little, so that a loop is not always interrupted at the same place, such as inside its lock.
uint64_t slice_length(InstructionCount now) { return time_slice - mix(now.value(), 2) % (time_slice / 16); }

// A thread that believes that it has a CPU to itself waits by spinning. Where it has not, that would swamp the count of
// instructions, so it gives way until what it waits for has changed.
constexpr uint64_t between_looks = 8192;
constexpr uint32_t most_turns_missed = 256;

void look_for_spin(const System& system) {
  Kernel& kernel = system.kernel;
  if (kernel.cpus == 1 || system.hart.executed < kernel.next_look) return;
  kernel.next_look = system.hart.executed + between_looks;
  if (kernel.threads.size() == 1 || !can_run(system.thread())) return;
  system.thread().spin = find_spin(system.hart, system.memory);
  if (system.thread().spin) kernel.slice_end = system.hart.executed;
}

/// Round robin.
std::optional<size_t> choose_thread(const System& system) {
  Kernel& kernel = system.kernel;
  std::optional<size_t> spinner;
  for (size_t step = 1; step <= kernel.threads.size(); ++step) {
    const size_t next = (kernel.running + step) % kernel.threads.size();
    Thread& thread = kernel.threads[next];
    if (!can_run(thread)) continue;
    if (!thread.spin || thread.spin->is_over(system.memory) || ++thread.turns_missed > most_turns_missed) return next;
    if (!spinner) spinner = next;
  }
  return spinner;
}

/// Moves on to a thread that can run. False if there is none.
bool switch_threads(const System& system) {
  Kernel& kernel = system.kernel;
  const std::optional<size_t> chosen = choose_thread(system);
  if (!chosen) return false;
  size_t next = *chosen;
  system.thread().processor_time = system.processor_time_of(system.thread());
  system.thread().context = system.hart;
  static_cast<isa::Context&>(system.hart) = kernel.threads[next].context;
  if (system.thread().exited) {
    kernel.threads.erase(kernel.threads.begin() + static_cast<ptrdiff_t>(kernel.running));
    if (next > kernel.running) --next;
  }
  kernel.running = next;
  system.thread().spin.reset();
  system.thread().turns_missed = 0;
  kernel.slice_begin = system.hart.executed;
  kernel.slice_end = kernel.slice_begin + slice_length(kernel.slice_begin);
  kernel.next_look = kernel.slice_begin + between_looks / 8;
  return true;
}

InstructionCount next_deadline(const System& system) {
  const uint64_t timeout = std::min(next_timeout(system.kernel), next_expiry(system));
  const InstructionCount deadline =
      timeout == no_time ? InstructionCount::never() : InstructionCount(timeout - system.hart.time_offset);
  const bool contended = std::ranges::count_if(system.kernel.threads, can_run) > 1;
  if (!contended) return deadline;
  return std::min({deadline, system.kernel.slice_end, system.kernel.cpus > 1 ? system.kernel.next_look : deadline});
}

}  // namespace

uint64_t next_timeout(const Kernel& kernel) {
  uint64_t next = no_time;
  for (const Thread& thread : kernel.threads) {
    if (thread.wait) next = std::min(next, thread.wait->until);
  }
  return next;
}

uint64_t sleep_until_next_event(const System& system) {
  constexpr uint64_t end_of_time = uint64_t{1} << 62;
  const uint64_t next = std::min(next_timeout(system.kernel), next_wakening(system));
  if (next >= end_of_time) report_deadlock(system);
  const uint64_t jump = next - system.hart.time();
  system.hart.time_offset += jump;
  return jump;
}

void return_to_user(const System& system) {
  Kernel& kernel = system.kernel;
  system.hart.reserved_address = Address::never();
  look_for_spin(system);
  while (!kernel.ending) {
    fire_timers(system);
    interrupt_waits(system);
    if (kernel.ending) return;
    expire_waits(system);
    if ((!can_run(system.thread()) || system.hart.executed >= kernel.slice_end) && !switch_threads(system)) {
      sleep_until_next_event(system);
    } else if (std::exchange(system.thread().repeats_call, false)) {
      perform_system_call(system);
    } else {
      deliver_signals(system);
      kernel.deadline = next_deadline(system);
      return;
    }
  }
}

}  // namespace tdsim::guest
