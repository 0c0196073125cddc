#include "tdsim/guest/process.hpp"

#include <utility>

#include "linux/calls.hpp"
#include "linux/loader.hpp"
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
  action(System{*kernel_, harts_[cpu], memory_, host_, std::span(harts_).first(cpus_), cpu});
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

void Process::follow_kernel() {
  const Kernel& kernel = *kernel_;
  const InstructionCount stop = kernel.threads.size() > 1 ? stops_at_threads_ : InstructionCount::never();
  deadline_ = holds_thread_ ? stop : std::min(kernel.deadline, stop);
  ended_ = kernel.ending || marker_ || position() >= stop;
  called_cpus_ = kernel.called_cpus;
  idle_cpus_ = kernel.is_spread() ? ~kernel.busy_cpus : 0;
  alarm_ = ended_ ? no_time : kernel.alarm - kernel.time_origin;
  time_origin_ = kernel.time_origin;
}

Process::Process(const Command& command, Host& host, Rewindable rewindable)
    : host_(host),
      cpus_(command.cpus),
      patch_(command.patch),
      memory_(rewindable),
      decoded_(patch_.detours),
      kernel_(std::make_shared<Kernel>()) {
  if (command.restores) {
    in_kernel(0, [&](const System& system) { restore_program(system, command); });
    return;
  }
  kernel_->cpus = cpus_;
  kernel_->threads.front().affinity = low_bits(cpus_);
  visit_kernel(0, [&](const System& system) { start_program(system, command); });
}

void Process::patch_if_due() {
  if (position() == patch_.position) patch_.apply_to(memory_);
}

int32_t Process::thread_id() const { return kernel_->threads[kernel_->running].id; }
Bookmark Process::Moment::bookmark() const { return kernel->bookmark; }
Bookmark Process::bookmark() const { return kernel_->bookmark; }
const std::optional<Ending>& Process::ending() const { return kernel_->ending; }

void Process::take_trap(const isa::Outcome& outcome, Cpu cpu) {
  visit_kernel(cpu, [&](const System& system) {
    isa::Hart& hart = system.hart;
    if (outcome.trap == isa::Trap::system_call) {
      hart.pc = outcome.next_pc;
      ++hart.executed;
      fire_timers(system);  // Those that nobody would hear set no deadline, and may be behind.
      return perform_system_call(system);
    }
    uint32_t word = 0;
    const bool is_illegal = outcome.trap == isa::Trap::illegal_instruction && memory_.fetch(hart.pc, word);
    if (!is_illegal || !marker_in(word)) return handle_fault(system, outcome);
    hart.pc += sizeof word;
    if (stops_at_markers_) marker_ = marker_in(word);
  });
}

std::optional<Marker> Process::pass_marker() {
  const std::optional<Marker> marker = std::exchange(marker_, std::nullopt);
  follow_kernel();
  return marker;
}

void Process::interrupt(Cpu cpu) {
  visit_kernel(cpu, [](const System& /*system*/) {});
}

void Process::stop_at_threads(InstructionCount from) {
  stops_at_threads_ = from;
  follow_kernel();
}

bool Process::has_threads() const { return !kernel_->ending && kernel_->threads.size() > 1; }

void Process::spread() {
  stops_at_threads_ = InstructionCount::never();
  new_calls_ = 0;
  in_kernel(0, spread_threads);
}

void Process::gather(uint64_t elapsed) {
  set_time(0, elapsed);
  visit_kernel(0, gather_threads);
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
