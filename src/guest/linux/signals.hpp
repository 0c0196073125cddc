// Signals, from their cause to their handler and back.
#pragma once

#include <vector>

#include "linux/system.hpp"

namespace tdsim::guest {

constexpr SignalSet signal_bit(int number) { return SignalSet{1} << (number - 1); }
/// Without SIGKILL and SIGSTOP, which cannot be blocked.
SignalSet blockable(SignalSet set);
bool is_ignored(const Kernel& kernel, int number);
/// The running thread's alternate stack, as sigaltstack reports it.
SignalStack signal_stack_status(const System& system);

/// `queue` is the pending list of a thread or of the process.
void send_signal(const System& system, std::vector<Signal>& queue, const Signal& signal);
/// Turns a trap of the running thread into a signal that it cannot block or ignore.
void signal_fault(System& system, const isa::Outcome& outcome);

/// Wakes the waiting threads that have a signal to take.
void interrupt_waits(System& system);
/// Sends the running thread into the handlers of its pending signals, or ends the process.
void deliver_signals(System& system);
/// Takes back the state that a handler's frame holds.
void return_from_handler(System& system);

}  // namespace tdsim::guest
