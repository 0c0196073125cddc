// The kernel's state as it is stored. Checkpoints and resume points hold it, so a change here needs a new
// layout version.
#pragma once

#include <algorithm>

#include "linux/kernel.hpp"

namespace tdsim::isa {

void serialize(auto& archive, VectorState& state, unsigned /*version*/) {
  std::string registers = guest::abi::text_of(state.registers());
  archive& state.type.bits& state.length& state.start& state.rounding& state.has_saturated& registers;
  if (!archive.is_reading) return;
  state.begin_use(8 * registers.size() / vector_register_count);
  std::ranges::copy(std::as_bytes(std::span(registers)).first(state.registers().size()), state.registers().begin());
}
void serialize(auto& archive, Context& context, unsigned version) {
  archive& context.registers& context.pc& context.float_flags& context.rounding;
  if (version >= 3) archive& context.address_mask& context.vector;
}
void serialize(auto& archive, Hart& hart, unsigned /*version*/) {
  Context& context = hart;
  archive& context& hart.reserved_address& hart.reserved_value& hart.executed& hart.clock& hart.time_offset;
}

}  // namespace tdsim::isa

namespace tdsim::guest {

void serialize(auto& archive, Signal& signal, unsigned /*version*/) {
  archive& signal.number& signal.code& signal.detail& signal.value;
}
void serialize(auto& archive, Fault& fault, unsigned /*version*/) {
  archive& fault.signal& fault.pc& fault.return_address;
}
void serialize(auto& archive, SignalAction& action, unsigned /*version*/) {
  archive& action.handler& action.flags& action.mask;
}
void serialize(auto& archive, Wait& wait, unsigned /*version*/) {
  archive& wait.event& wait.until& wait.result_on_timeout& wait.restarts;
  archive& wait.futex& wait.futex_bits& wait.ticket& wait.remainder;
}
void serialize(auto& archive, Spin& spin, unsigned /*version*/) { archive& spin.word& spin.value& spin.length; }
void serialize(auto& archive, CallProgress& progress, unsigned /*version*/) {
  archive& progress.bytes& progress.until& progress.retained& progress.awaited;
}
void serialize(auto& archive, Thread& thread, unsigned version) {
  archive& thread.id& thread.name& thread.context& thread.exited& thread.clear_on_exit& thread.robust_locks;
  archive& thread.affinity& thread.cpu& thread.cpu_ticket& thread.wait& thread.spin& thread.turns_missed;
  archive& thread.repeats_call& thread.progress& thread.processor_time& thread.busy_since;
  archive& thread.blocked& thread.saved_blocked& thread.pending;
  archive& thread.signal_stack.base& thread.signal_stack.flags& thread.signal_stack.size;
  if (version >= 3) archive& thread.passes_tagged_addresses;
}
void serialize(auto& archive, Timer& timer, unsigned /*version*/) {
  archive& timer.id& timer.clock.kind& timer.clock.thread& timer.clock.origin& timer.expiry& timer.period;
  archive& timer.signal& timer.value& timer.thread& timer.overrun;
}
void serialize(auto& archive, SharedSegment& segment, unsigned /*version*/) {
  archive& segment.key& segment.file& segment.size& segment.is_removed;
}
void serialize(auto& archive, Limit& limit, unsigned /*version*/) { archive& limit.soft& limit.hard; }
void serialize(auto& archive, Program& program, unsigned /*version*/) {
  archive& program.path& program.arguments& program.environment& program.auxiliary_vector& program
      .initial_stack_pointer;
}

/// The process must not be in SMP mode or have exited.
void serialize(auto& archive, Kernel& kernel, unsigned version) {
  archive& kernel.deadline& kernel.heap& kernel.stack& kernel.segments& kernel.limits;
  std::vector<Thread> threads = kernel.threads.all();
  auto running = static_cast<size_t>(std::ranges::find(threads, kernel.running, &Thread::id) - threads.begin());
  archive& threads& running& kernel.slice_begin& kernel.slice_end& kernel.next_spin_check;
  if (archive.is_reading) {
    kernel.threads = ThreadTable(threads);
    kernel.running = threads.at(running).id;
  }
  archive& kernel.last_thread_id& kernel.last_ticket& kernel.extra_processor_time& kernel.cpus;
  archive& kernel.actions& kernel.pending& kernel.handled_fault& kernel.timers& kernel.next_timer_id;
  archive& kernel.random_bytes_drawn;
  if (version < 2) return;
  // `instructions_since_reading` is left out: a process is stored only where no thread has time that awaits a reading.
  CycleTime& time = kernel.cycle_time;
  archive& time.mhz& time.cycle& time.position& time.due& time.slept& time.times_threads& time.has_timed_file;
  Events& events = kernel.guest_events;
  archive& events.has_read_clock& events.has_passed_m5_exit& events.has_dumped_statistics& kernel.peak_resident;
}

}  // namespace tdsim::guest
