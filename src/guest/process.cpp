#include "tdsim/guest/process.hpp"

#include <algorithm>
#include <utility>

#include "linux/calls.hpp"
#include "linux/cycle_time.hpp"
#include "linux/loader.hpp"
#include "linux/m5_operations.hpp"
#include "linux/multiprocessor.hpp"
#include "linux/restoring.hpp"
#include "linux/scheduler.hpp"
#include "linux/signals.hpp"
#include "linux/timers.hpp"

namespace tdsim::guest {

template <class Action>
void Process::in_kernel(Cpu cpu, Action action) {
  if (kernel_.use_count() > 1) kernel_ = std::make_shared<Kernel>(*kernel_);
  const uint64_t called_before = kernel_->called_cpus & ~cpu_bit(cpu);
  const System system{*kernel_, harts_[cpu], memory_, host_, std::span(harts_).first(cpus_), cpu};
  action(system);
  kernel_->threads.summarise();
  kernel_->peak_resident = std::max(kernel_->peak_resident, system.resident_bytes());
  patch_if_due();
  follow_kernel();
  // All have to hear of the end.
  new_calls_ |= ended_ ? low_bits(cpus_) : kernel_->called_cpus & ~called_before;
}

template <class Action>
void Process::visit_kernel(Cpu cpu, Action action) {
  in_kernel(cpu, [&](const System& system) {
    if (system.kernel.is_spread()) enter_from_cpu(system);
    action(system);
    system.kernel.is_spread() ? return_to_cpu(system) : return_to_user(system);
  });
}

/// On a chip the time is always set.
template <class Action>
void Process::visit_kernel_in_time(Cpu cpu, bool needs_time, bool is_interrupt, Action action) {
  const Kernel& kernel = *kernel_;
  const InstructionCount before = position();
  const bool reads =
      kernel.cycle_time.mhz != 0 && !kernel.is_spread() && (needs_time || guest::depends_on_time(kernel));
  if (reads && !has_reading(kernel.cycle_time, before, clock_)) {
    awaits_reading_ = ended_ = true;
    return;
  }
  visit_kernel(cpu, [&](const System& system) {
    if (reads) take_reading(system, clock_, is_interrupt);
    action(system);
  });
  entered_kernel_at_ = before;
}

void Process::follow_kernel() {
  const Kernel& kernel = *kernel_;
  const InstructionCount stop = kernel.threads.size() > 1 ? stops_at_threads_ : InstructionCount::never();
  deadline_ = holds_thread_ ? stop : std::min(kernel.deadline, stop);
  if (kernel.cycle_time.mhz != 0) follow_timers();
  ended_ = kernel.ending || marker_ || awaits_reading_ || position() >= stop;
  called_cpus_ = kernel.called_cpus;
  idle_cpus_ = kernel.is_spread() ? ~kernel.busy_cpus : 0;
  alarm_ = ended_ ? no_time : kernel.alarm - kernel.time_origin;
  time_origin_ = kernel.time_origin;
}

/// A timer becomes a deadline wherever its position is known: by counting instructions, or from the record.
void Process::follow_timers() {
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

Process::Process(const Command& command, Host& host, Rewindable rewindable)
    : host_(host),
      cpus_(command.cpus),
      patch_(command.patch),
      detours_are_jumps_(command.revision == Revision::first),
      memory_(rewindable),
      decoded_(detours_are_jumps_ ? patch_.detours : std::vector<isa::Detour>()),
      kernel_(std::make_shared<Kernel>()) {
  const auto take_options = [&command](const System& system) {
    system.kernel.revision = command.revision;
    system.kernel.stops_at_m5_exit = command.stops_at_m5_exit;
    start_cycle_time(system, command.clock_mhz);
  };
  if (command.restores) {
    in_kernel(0, [&](const System& system) {
      restore_program(system, command);
      take_options(system);
    });
    return;
  }
  kernel_->cpus = cpus_;
  kernel_->threads.find(process_id)->affinity = low_bits(cpus_);
  visit_kernel(0, [&](const System& system) {
    take_options(system);
    start_program(system, command);
  });
}

void Process::patch_if_due() {
  if (position() == patch_.position) patch_.apply_to(memory_);
}

int32_t Process::thread_id() const { return kernel_->running; }
Bookmark Process::Moment::bookmark() const { return kernel->bookmark; }
Bookmark Process::bookmark() const { return kernel_->bookmark; }
const std::optional<Ending>& Process::ending() const { return kernel_->ending; }

Conduct Process::conduct() const {
  Conduct conduct = kernel_->conduct;
  conduct.has_read_clock |= std::ranges::any_of(std::span(harts_).first(cpus_), &isa::Hart::has_read_clock);
  return conduct;
}

Address Process::behind_detours(Address pc) const {
  for (uint32_t word = 0;
       !detours_are_jumps_ && memory_.fetch(pc, word) && static_cast<uint16_t>(word) == isa::Detour::mark;) {
    const auto detour = std::ranges::find(patch_.detours, pc, &isa::Detour::from);
    if (detour == patch_.detours.end()) break;
    pc = detour->to;
    if (pc == detour->from) break;
  }
  return pc;
}

void Process::take_trap(const isa::Outcome& outcome, Cpu cpu) {
  isa::Hart& hart = harts_[cpu];
  latest_marker_.reset();
  uint32_t word = 0;  // It stays an illegal one unless the trap is of an instruction that the hart lacks.
  if (outcome.trap == isa::Trap::illegal_instruction && memory_.fetch(hart.pc, word)) {
    if (const Address behind = behind_detours(hart.pc); std::exchange(hart.pc, behind) != behind) return;
  }
  if (clock_ != nullptr && clock_->stops_before_markers && marker_in(word)) {
    awaits_reading_ = ended_ = true;
    return;
  }
  const bool is_call = outcome.trap == isa::Trap::system_call;
  TimeUse use = is_clock_read(word) ? TimeUse::tells_it : TimeUse::none;
  if (is_m5_operation(word)) use = time_use_of_m5_operation(word);
  if (is_call) use = time_use_of_call(hart, memory_);
  const bool needs_time = use != TimeUse::none || (is_call && kernel_->cycle_time.has_timed_file);
  visit_kernel_in_time(cpu, needs_time, false, [&](const System& system) {
    system.kernel.conduct.has_read_clock |= use == TimeUse::tells_it;
    system.kernel.cycle_time.has_timed_file |= use == TimeUse::opens_timed_file;
    handle_trap(system, outcome, word);
  });
}

void Process::handle_trap(const System& system, const isa::Outcome& outcome, uint32_t word) {
  if (outcome.trap == isa::Trap::system_call) {
    system.hart.pc = outcome.next_pc;
    ++system.hart.executed;
    fire_timers(system);  // Those that nobody would hear set no deadline, and may be behind.
    return perform_system_call(system);
  }
  if (is_clock_read(word)) return emulate_clock_read(system, word, chip_cycles_);
  if (!is_m5_operation(word)) return handle_fault(system, outcome);
  perform_m5_operation(system, word);
  latest_marker_ = marker_in(word);
  if (stops_at_markers_) marker_ = latest_marker_;
}

void Process::follow_clock(CycleClock& clock) {
  clock_ = &clock;
  timed_after_ = clock.timed_after;
  awaits_reading_ = false;
  follow_kernel();
}

bool Process::depends_on_time() const { return guest::depends_on_time(*kernel_); }
Cycle Process::untimed_cycle() const { return guest::untimed_cycle(kernel_->cycle_time, position()); }

std::optional<Marker> Process::pass_marker() {
  const std::optional<Marker> marker = std::exchange(marker_, std::nullopt);
  follow_kernel();
  return marker;
}

void Process::interrupt(Cpu cpu) {
  visit_kernel_in_time(cpu, false, true, [](const System& /*system*/) {});
}

void Process::stop_at_threads(InstructionCount from) {
  stops_at_threads_ = from;
  follow_kernel();
}

bool Process::has_threads() const { return !kernel_->ending && kernel_->threads.size() > 1; }

void Process::spread() {
  stops_at_threads_ = InstructionCount::never();
  new_calls_ = 0;
  chip_cycles_ = 0;
  in_kernel(0, [this](const System& system) {
    if (system.kernel.cycle_time.mhz != 0) take_reading(system, clock_, false);
    clock_ = nullptr;
    spread_threads(system);
  });
}

void Process::gather(uint64_t elapsed) {
  set_time(0, elapsed);
  visit_kernel(0, [this](const System& system) {
    system.kernel.cycle_time.cycle += std::exchange(chip_cycles_, 0);
    gather_threads(system);
  });
}

void Process::ring_alarm(uint64_t elapsed) {
  set_time(0, elapsed);
  in_kernel(0, handle_alarm);
}

Process::Moment Process::remember() { return {hart(), kernel_, memory_.remember()}; }

void Process::revisit(const Moment& moment) {
  if (!present_) present_ = remember();
  memory_.revisit(moment.memory);
  adopt(moment);
}

void Process::return_to_present() {
  if (!present_) return;
  memory_.return_to_present();
  adopt(*present_);
  present_.reset();
}

void Process::begin_trial() {
  present_ = {hart(), kernel_};
  memory_.begin_trial();
}

void Process::end_trial() {
  memory_.end_trial();
  holds_thread_ = false;
  chip_cycles_ = 0;
  adopt(*present_);
  present_.reset();
}

void Process::keep_trial() {
  memory_.keep_trial();
  present_.reset();
}

void Process::hold_thread() {
  holds_thread_ = true;
  follow_kernel();
}

void Process::adopt(const Moment& moment) {
  hart() = moment.hart;
  kernel_ = moment.kernel;
  follow_kernel();
}

}  // namespace tdsim::guest
