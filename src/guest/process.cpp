#include "tdsim/guest/process.hpp"

#include <algorithm>
#include <utility>

#include "linux/calls.hpp"
#include "linux/cycle_time.hpp"
#include "linux/loader.hpp"
#include "linux/m5_operations.hpp"
#include "linux/multiprocessor.hpp"
#include "linux/restore.hpp"
#include "linux/scheduler.hpp"
#include "linux/signals.hpp"
#include "linux/timers.hpp"

namespace tdsim::guest {

template <class Action>
void Process::with_kernel(Cpu cpu, Action action) {
  if (kernel_.use_count() > 1) kernel_ = std::make_shared<Kernel>(*kernel_);
  const uint64_t pending_before = kernel_->pending_ipis & ~cpu_bit(cpu);
  const System system{*kernel_, harts_[cpu], memory_, host_, std::span(harts_).first(cpus_), cpu};
  action(system);
  kernel_->threads.summarise();
  kernel_->peak_resident = std::max(kernel_->peak_resident, system.resident_bytes());
  patch_if_due();
  sync_with_kernel();
  // When the process ends or pauses, every CPU gets an IPI.
  new_ipis_ |= ended_ ? low_bits(cpus_) : kernel_->pending_ipis & ~pending_before;
}

template <class Action>
void Process::enter_kernel(Cpu cpu, Action action) {
  with_kernel(cpu, [&](const System& system) {
    if (system.kernel.in_smp_mode()) enter_from_cpu(system);
    action(system);
    system.kernel.in_smp_mode() ? return_to_cpu(system) : return_to_user(system);
  });
}

/// SMP mode needs no readings, since the chip sets the time before each instruction.
template <class Action>
void Process::enter_kernel_with_reading(Cpu cpu, bool needs_time, bool is_interrupt, Action action) {
  const Kernel& kernel = *kernel_;
  const InstructionCount before = position();
  const bool reads =
      kernel.cycle_time.mhz != 0 && !kernel.in_smp_mode() && (needs_time || guest::depends_on_time(kernel));
  if (reads && !has_reading(kernel.cycle_time, before, clock_)) {
    awaits_reading_ = ended_ = true;
    return;
  }
  enter_kernel(cpu, [&](const System& system) {
    if (reads) take_reading(system, clock_, is_interrupt);
    action(system);
  });
  entered_kernel_at_ = before;
}

void Process::sync_with_kernel() {
  const Kernel& kernel = *kernel_;
  const InstructionCount stop = needs_other_cpus() ? stops_at_threads_ : InstructionCount::never();
  deadline_ = holds_thread_ ? stop : std::min(kernel.deadline, stop);
  if (kernel.cycle_time.mhz != 0) sync_with_timers();
  ended_ = kernel.exit_status || marker_ || awaits_reading_ || position() >= stop;
  pending_ipis_ = kernel.pending_ipis;
  idle_cpus_ = kernel.in_smp_mode() ? ~kernel.busy_cpus : 0;
  alarm_ = ended_ ? no_time : kernel.alarm - kernel.time_origin;
  time_origin_ = kernel.time_origin;
}

/// With `--clock cycles`, turns the next timer into a deadline wherever its position is known: at one cycle for each
/// instruction, or from the recorded readings. Otherwise the core must watch for `timer_cycle_`.
void Process::sync_with_timers() {
  const CycleTime& time = kernel_->cycle_time;
  timer_cycle_ = Cycle::never();
  if (time.due == Cycle::never() || holds_thread_) return;
  const InstructionCount untimed = time.position + (std::max(time.due, time.cycle) - time.cycle);
  if (clock_ == nullptr || (untimed <= clock_->timed_after && position() <= clock_->timed_after)) {
    deadline_ = std::min(deadline_, untimed);
  } else if (time.next_reading < clock_->readings.size()) {
    deadline_ = std::min(deadline_, next_recorded_interrupt(time, *clock_));
  } else if (clock_->now) {
    timer_cycle_ = time.due;
  }
}

Process::Process(const Command& command, Host& host, Rewindable rewindable, Sharing sharing)
    : host_(host),
      cpus_(command.cpus),
      patch_(command.patch),
      memory_(rewindable, command.has_zero_page, sharing),
      decoded_(patch_.trampolines_are_jumps ? patch_.trampolines : std::vector<isa::Trampoline>(),
               command.isa.extensions),
      kernel_(std::make_shared<Kernel>()) {
  for (isa::Hart& each : harts_) each.isa = command.isa;
  if (sharing.is_view) return;
  const auto take_options = [&command](const System& system) {
    system.kernel.revision = command.revision;
    system.kernel.stops_at_m5_exit = command.stops_at_m5_exit;
    start_cycle_time(system, command.clock_mhz);
  };
  if (command.restores) {
    with_kernel(0, [&](const System& system) {
      restore_program(system, command);
      take_options(system);
    });
    return;
  }
  kernel_->cpus = cpus_;
  kernel_->threads.find(process_id)->affinity = low_bits(cpus_);
  enter_kernel(0, [&](const System& system) {
    take_options(system);
    start_program(system, command);
  });
}

void Process::patch_if_due() {
  if (position() == patch_.position) patch_.apply_to(memory_);
}

int32_t Process::thread_id() const { return kernel_->running; }
JournalCursor Process::RewindPoint::cursor() const { return kernel->cursor; }
JournalCursor Process::cursor() const { return kernel_->cursor; }
const std::optional<ExitStatus>& Process::exit_status() const { return kernel_->exit_status; }

Events Process::guest_events() const {
  Events guest_events = kernel_->guest_events;
  guest_events.has_read_clock |= std::ranges::any_of(std::span(harts_).first(cpus_), &isa::Hart::has_read_clock);
  return guest_events;
}

Address Process::resolve_trampolines(Address pc) const {
  for (uint32_t word = 0; !patch_.trampolines_are_jumps && memory_.fetch(pc, word) &&
                          static_cast<uint16_t>(word) == isa::Trampoline::encoding;) {
    const auto trampoline = std::ranges::find(patch_.trampolines, pc, &isa::Trampoline::from);
    if (trampoline == patch_.trampolines.end()) break;
    pc = trampoline->to;
    if (pc == trampoline->from) break;
  }
  return pc;
}

void Process::take_trap(const isa::Outcome& outcome, Cpu cpu) {
  isa::Hart& hart = harts_[cpu];
  latest_marker_.reset();
  // Trampolines, m5 operations and clock reads trap as illegal instructions. For any other trap `word` stays 0, which
  // is none of those.
  uint32_t word = 0;
  if (outcome.trap == isa::Trap::illegal_instruction && memory_.fetch(hart.pc, word)) {
    if (const Address behind = resolve_trampolines(hart.pc); std::exchange(hart.pc, behind) != behind) return;
  }
  if (clock_ != nullptr && clock_->stops_before_markers && marker_in(word)) {
    awaits_reading_ = ended_ = true;
    return;
  }
  const bool is_call = outcome.trap == isa::Trap::system_call;
  TimeUse use = is_clock_read(word) ? TimeUse::reports_time : TimeUse::none;
  if (is_m5_operation(word)) use = time_use_of_m5_operation(word);
  if (is_call) use = time_use_of_call(hart, memory_);
  const bool needs_time = use != TimeUse::none || (is_call && kernel_->cycle_time.has_timed_file);
  enter_kernel_with_reading(cpu, needs_time, false, [&](const System& system) {
    system.kernel.guest_events.has_read_clock |= use == TimeUse::reports_time;
    system.kernel.cycle_time.has_timed_file |= use == TimeUse::opens_timed_file;
    handle_trap(system, outcome, word);
  });
}

void Process::handle_trap(const System& system, const isa::Outcome& outcome, uint32_t word) {
  if (outcome.trap == isa::Trap::system_call) {
    system.hart.pc = outcome.next_pc;
    ++system.hart.executed;
    fire_timers(system);  // A timer whose signal would have no effect sets no deadline, and so may be overdue.
    return perform_system_call(system);
  }
  if (is_clock_read(word)) return emulate_clock_read(system, word, chip_cycles_);
  if (!is_m5_operation(word)) return handle_fault(system, outcome);
  perform_m5_operation(system, word);
  latest_marker_ = marker_in(word);
  if (stops_at_markers_) marker_ = latest_marker_;
}

void Process::use_clock(CycleClock& clock) {
  clock_ = &clock;
  timed_after_ = clock.timed_after;
  awaits_reading_ = false;
  sync_with_kernel();
}

bool Process::depends_on_time() const { return guest::depends_on_time(*kernel_); }
Cycle Process::untimed_cycle() const { return guest::untimed_cycle(kernel_->cycle_time, position()); }

std::optional<Marker> Process::pass_marker() {
  const std::optional<Marker> marker = std::exchange(marker_, std::nullopt);
  sync_with_kernel();
  return marker;
}

void Process::interrupt(Cpu cpu) {
  enter_kernel_with_reading(cpu, false, true, [](const System& /*system*/) {});
}

void Process::stop_at_threads(InstructionCount from) {
  stops_at_threads_ = from;
  sync_with_kernel();
}

bool Process::needs_other_cpus() const {
  ThreadTable& threads = kernel_->threads;
  if (kernel_->exit_status) return false;
  return threads.size() > 1 || (stops_at_migration_ && (threads.find(threads.first_id())->affinity & cpu_bit(0)) == 0);
}

bool Process::has_threads() const { return !kernel_->exit_status && kernel_->threads.size() > 1; }

void Process::enter_smp() {
  stops_at_threads_ = InstructionCount::never();
  new_ipis_ = 0;
  chip_cycles_ = 0;
  with_kernel(0, [this](const System& system) {
    if (system.kernel.cycle_time.mhz != 0) take_reading(system, clock_, false);
    clock_ = nullptr;
    enter_smp_mode(system);
  });
}

void Process::leave_smp(uint64_t elapsed) {
  set_time(0, elapsed);
  enter_kernel(0, [this](const System& system) {
    system.kernel.cycle_time.cycle += std::exchange(chip_cycles_, 0);
    leave_smp_mode(system);
  });
}

void Process::handle_alarm(uint64_t elapsed) {
  set_time(0, elapsed);
  with_kernel(0, guest::handle_alarm);
}

Process::RewindPoint Process::mark() { return {hart(), kernel_, memory_.mark()}; }

void Process::rewind_to(const RewindPoint& point) {
  if (!present_) present_ = mark();
  memory_.rewind_to(point.memory);
  restore(point);
}

void Process::return_to_present() {
  if (!present_) return;
  memory_.return_to_present();
  restore(*present_);
  present_.reset();
}

void Process::begin_transaction() {
  present_ = {hart(), kernel_};
  memory_.begin_transaction();
}

void Process::roll_back() {
  memory_.roll_back();
  holds_thread_ = false;
  chip_cycles_ = 0;
  restore(*present_);
  present_.reset();
}

void Process::commit_transaction() {
  memory_.commit_transaction();
  present_.reset();
}

void Process::disable_preemption() {
  holds_thread_ = true;
  sync_with_kernel();
}

void Process::restore(const RewindPoint& point) {
  hart() = point.hart;
  kernel_ = point.kernel;
  sync_with_kernel();
}

}  // namespace tdsim::guest
