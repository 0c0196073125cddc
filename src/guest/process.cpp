#include "tdsim/guest/process.hpp"

#include "linux/calls.hpp"
#include "linux/loader.hpp"
#include "linux/scheduler.hpp"
#include "linux/signals.hpp"

namespace tdsim::guest {

template <class Action>
void Process::in_kernel(Action action) {
  if (kernel_.use_count() > 1) kernel_ = std::make_shared<Kernel>(*kernel_);
  System system{*kernel_, hart_, memory_, host_};
  action(system);
  return_to_user(system);
  deadline_ = kernel_->deadline;
  ended_ = kernel_->ending.has_value();
}

Process::Process(const Command& command, Host& host, Rewindable rewindable)
    : host_(host), memory_(rewindable), kernel_(std::make_shared<Kernel>()) {
  in_kernel([&](System& system) { load_program(system, command); });
}

Bookmark Process::Moment::bookmark() const { return kernel->bookmark; }
Bookmark Process::bookmark() const { return kernel_->bookmark; }
const std::optional<Ending>& Process::ending() const { return kernel_->ending; }

void Process::take_trap(const isa::Outcome& outcome) {
  in_kernel([&](System& system) {
    if (outcome.trap != isa::Trap::system_call) return signal_fault(system, outcome);
    hart_.pc = outcome.next_pc;
    ++hart_.executed;
    perform_system_call(system);
  });
}

void Process::interrupt() {
  in_kernel([](System& /*system*/) {});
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
