#include "tdsim/guest/process.hpp"

#include <utility>

#include "linux/calls.hpp"
#include "linux/loader.hpp"
#include "linux/scheduler.hpp"
#include "linux/signals.hpp"
#include "linux/timers.hpp"

namespace tdsim::guest {

template <class Action>
void Process::in_kernel(Action action) {
  if (kernel_.use_count() > 1) kernel_ = std::make_shared<Kernel>(*kernel_);
  const System system{*kernel_, hart_, memory_, host_};
  action(system);
  return_to_user(system);
  deadline_ = kernel_->deadline;
  ended_ = kernel_->ending || marker_;
}

Process::Process(const Command& command, Host& host, Rewindable rewindable)
    : host_(host), memory_(rewindable), kernel_(std::make_shared<Kernel>()) {
  in_kernel([&](const System& system) { start_program(system, command); });
}

Bookmark Process::Moment::bookmark() const { return kernel->bookmark; }
Bookmark Process::bookmark() const { return kernel_->bookmark; }
const std::optional<Ending>& Process::ending() const { return kernel_->ending; }

void Process::take_trap(const isa::Outcome& outcome) {
  in_kernel([&](const System& system) {
    if (outcome.trap == isa::Trap::system_call) {
      hart_.pc = outcome.next_pc;
      ++hart_.executed;
      fire_timers(system);  // Those that nobody would hear set no deadline, and may be behind.
      return perform_system_call(system);
    }
    uint32_t word = 0;
    const bool is_illegal = outcome.trap == isa::Trap::illegal_instruction && memory_.fetch(hart_.pc, word);
    if (!is_illegal || !marker_in(word)) return handle_fault(system, outcome);
    hart_.pc += sizeof word;
    if (stops_at_markers_) marker_ = marker_in(word);
  });
}

std::optional<Marker> Process::pass_marker() {
  ended_ = kernel_->ending.has_value();
  return std::exchange(marker_, std::nullopt);
}

void Process::interrupt() {
  in_kernel([](const System& /*system*/) {});
}

Process::Moment Process::remember() { return {hart_, kernel_, memory_.remember()}; }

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

void Process::adopt(const Moment& moment) {
  hart_ = moment.hart;
  kernel_ = moment.kernel;
  deadline_ = kernel_->deadline;
  ended_ = kernel_->ending.has_value();
}

}  // namespace tdsim::guest
