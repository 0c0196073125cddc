#include "linux/signals.hpp"

#include <algorithm>
#include <csignal>
#include <utility>

#include "linux/exit.hpp"
#include "linux/mappings.hpp"
#include "linux/signal_frame.hpp"
#include "linux/waits.hpp"
#include "tdsim/guest/vector_bus.hpp"

namespace tdsim::guest {
namespace {

constexpr uint64_t default_handler = 0;
constexpr uint64_t ignoring_handler = 1;
constexpr int first_queued_signal = 32;
constexpr uint32_t stack_autodisarm = 1U << 31;  // SS_AUTODISARM

SignalAction& action_of(Kernel& kernel, int number) { return kernel.actions[static_cast<size_t>(number - 1)]; }

/// Finds the lowest-numbered signal of a set. A queue is sorted by number.
auto first_among(std::vector<Signal>& queue, SignalSet set) {
  return std::ranges::find_if(queue, [&](const Signal& signal) { return (set & signal_bit(signal.number)) != 0; });
}

std::optional<Signal> take_from(std::vector<Signal>& queue, SignalSet set) {
  const auto found = first_among(queue, set);
  if (found == queue.end()) return std::nullopt;
  const Signal signal = *found;
  queue.erase(found);
  return signal;
}

void enqueue(std::vector<Signal>& queue, const Signal& signal) {
  const bool may_repeat = signal.number >= first_queued_signal || signal.code == SI_TIMER;
  if (!may_repeat && std::ranges::count(queue, signal.number, &Signal::number) != 0) return;
  queue.insert(std::ranges::upper_bound(queue, signal.number, {}, &Signal::number), signal);
}

Fault fault_at(const isa::Context& context, const Signal& signal) {
  return {signal, context.pc, Address(context.registers[isa::ra])};
}

void enter_handler(const System& system, const Signal& signal) {
  Thread& thread = system.thread();
  isa::Hart& hart = system.hart;
  SignalAction& action = action_of(system.kernel, signal.number);

  const SavedSignalState saved{signal_stack_status(system),
                               std::exchange(thread.saved_blocked, std::nullopt).value_or(thread.blocked)};
  const bool switches_stack = (action.flags & SA_ONSTACK) != 0 && (saved.stack.flags & ~stack_autodisarm) == 0;
  const Address top =
      switches_stack ? thread.signal_stack.base + thread.signal_stack.size : Address(hart.registers[isa::sp]);
  const Address address(align_down((top - signal_frame_size(hart.vector.register_bits())).value(), 16));
  // As in Linux, a frame may not run off the alternate stack. The next would start at its top again, for ever.
  const bool overflows = saved.stack.flags == SS_ONSTACK && address <= thread.signal_stack.base;
  if (overflows || !system.try_write(address, make_signal_frame(hart, address, signal, saved)))
    return kill_process(system, fault_at(hart, {SIGSEGV, SEGV_MAPERR, address.value()}));
  if ((thread.signal_stack.flags & stack_autodisarm) != 0) thread.signal_stack = {};

  hart.pc = Address(action.handler & ~uint64_t{1});
  hart.registers[isa::ra] = layout::signal_return.value();
  hart.registers[isa::sp] = address.value();
  hart.registers[isa::a0] = static_cast<uint64_t>(signal.number);
  hart.registers[isa::a0 + 1] = address.value();
  hart.registers[isa::a0 + 2] = address.value() + user_context_offset;
  hart.vector.start = 0;
  thread.blocked |= blockable(action.mask | ((action.flags & SA_NODEFER) != 0 ? 0 : signal_bit(signal.number)));
  if ((action.flags & SA_RESETHAND) != 0) action.handler = default_handler;
}

void force_signal(const System& system, int32_t number, int32_t code, Address address) {
  const Fault fault = fault_at(system.hart, {number, code, address.value()});
  const bool blocked = (system.thread().blocked & signal_bit(number)) != 0;
  if (blocked || action_of(system.kernel, number).handler <= ignoring_handler) return kill_process(system, fault);
  system.kernel.handled_fault = fault;
  enter_handler(system, fault.signal);
}

/// An access that crosses into a page that it may not use faults there.
void handle_access_fault(const System& system, Address address, Protection needed) {
  if (system.memory.permits(address, 1, needed)) address = page_end(address);
  const std::optional<Region> region = system.memory.regions().at(address);
  if (!region) return force_signal(system, SIGSEGV, SEGV_MAPERR, address);
  const bool is_allowed = needed == readable ? region->protection != 0 : (region->protection & needed) != 0;
  if (!is_allowed) return force_signal(system, SIGSEGV, SEGV_ACCERR, address);
  if (!page_in(system, address)) force_signal(system, SIGBUS, BUS_ADRERR, address);
}

/// A vector access has trapped with nothing changed, as the modes need. The guest must see the elements before the
/// faulting one done.
void complete_elements_before_fault(const System& system) {
  uint32_t word = 0;
  if (!system.memory.fetch(system.hart.pc, word) || !isa::is_vector(isa::decode(word))) return;
  MemoryVectorBus bus(system.memory);
  isa::execute_vector(isa::decode(word), system.hart, bus, isa::OnFault::complete_earlier);
}

void interrupt_wait(const System& system, Thread& thread, const Wait& wait, const SignalAction& action) {
  if (thread.progress.bytes != 0) return finish_call(system, thread, static_cast<int64_t>(thread.progress.bytes));
  if (wait.event == Wait::Event::futex_lock || (wait.restarts && (action.flags & SA_RESTART) != 0))
    return restart_call(system, thread);
  const uint64_t until = std::max(thread.progress.until.value_or(wait.until), system.hart.time());
  system.try_write(wait.remainder, abi::bytes_of(abi::Timespec::of(until - system.hart.time())));
  finish_call(system, thread, -EINTR);
}

}  // namespace

SignalSet blockable(SignalSet set) { return set & ~(signal_bit(SIGKILL) | signal_bit(SIGSTOP)); }

bool is_ignored(const Kernel& kernel, int number) {
  // Nothing could continue a stopped guest, so it does not stop.
  constexpr std::array harmless{SIGCHLD, SIGCONT, SIGURG, SIGWINCH, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU};
  const uint64_t handler = kernel.actions[static_cast<size_t>(number - 1)].handler;
  return handler == ignoring_handler || (handler == default_handler && std::ranges::count(harmless, number) != 0);
}

bool is_discarded(const System& system, const Thread* receiver, int number) {
  const Thread& mask_owner =
      receiver != nullptr ? *receiver : *system.kernel.threads.find(system.kernel.threads.first_id());
  return (mask_owner.blocked & signal_bit(number)) == 0 && is_ignored(system.kernel, number);
}

void mask_during_call(const System& system, SignalSet blocked) {
  Thread& thread = system.thread();
  if (!thread.saved_blocked) thread.saved_blocked = thread.blocked;
  thread.blocked = blockable(blocked);
}

SignalStack signal_stack_status(const System& system) {
  SignalStack stack = system.thread().signal_stack;
  // As in Linux, the stack is in use if base < sp <= base + size, unless it has SS_AUTODISARM.
  const bool is_in_use = stack.flags == 0 && system.hart.registers[isa::sp] - 1 - stack.base.value() < stack.size;
  if (is_in_use) stack.flags = SS_ONSTACK;
  if (stack.size == 0) stack.flags = SS_DISABLE;
  return stack;
}

void set_signal_stack(const System& system, const SignalStack& stack) {
  constexpr uint64_t min_size = 2048;
  const uint32_t mode = stack.flags & ~stack_autodisarm;
  if (signal_stack_status(system).flags == SS_ONSTACK) throw Failure{EPERM};
  if (mode > SS_DISABLE) throw Failure{EINVAL};
  if (mode != SS_DISABLE && stack.size < min_size) throw Failure{ENOMEM};
  system.thread().signal_stack =
      mode == SS_DISABLE ? SignalStack{} : SignalStack{stack.base, stack.flags & stack_autodisarm, 0, stack.size};
}

void send_signal(const System& system, Thread* receiver, const Signal& signal) {
  if (is_discarded(system, receiver, signal.number)) return;
  enqueue(receiver != nullptr ? receiver->pending : system.kernel.pending, signal);
  wake_for_signal(system, receiver);
}

std::optional<Signal> take_signal(const System& system, SignalSet wanted) {
  const std::optional<Signal> own = take_from(system.thread().pending, wanted);
  return own ? own : take_from(system.kernel.pending, wanted);
}

void handle_fault(const System& system, const isa::Outcome& outcome) {
  if (outcome.trap == isa::Trap::load_fault || outcome.trap == isa::Trap::store_fault)
    complete_elements_before_fault(system);
  switch (outcome.trap) {
    case isa::Trap::breakpoint: return force_signal(system, SIGTRAP, TRAP_BRKPT, system.hart.pc);
    case isa::Trap::misaligned_atomic: return force_signal(system, SIGBUS, BUS_ADRALN, outcome.address);
    case isa::Trap::fetch_fault: return handle_access_fault(system, outcome.address, executable);
    case isa::Trap::load_fault: return handle_access_fault(system, outcome.address, readable);
    case isa::Trap::store_fault: return handle_access_fault(system, outcome.address, writable);
    default: return force_signal(system, SIGILL, ILL_ILLOPC, system.hart.pc);
  }
}

void interrupt_waits(const System& system) {
  Kernel& kernel = system.kernel;
  const auto is_killed = [&](Thread& thread) {
    if (thread.exited || (thread.pending.empty() && kernel.pending.empty())) return false;
    // A signal for the process goes to the first thread that does not block it.
    while (const std::optional<Signal> signal = take_from(kernel.pending, ~thread.blocked))
      enqueue(thread.pending, *signal);
    std::erase_if(thread.pending, [&](const Signal& signal) { return is_discarded(system, &thread, signal.number); });

    const auto signal = first_among(thread.pending, ~thread.blocked & ~thread.progress.awaited);
    if (signal == thread.pending.end()) return false;
    const SignalAction& action = action_of(kernel, signal->number);
    if (action.handler == default_handler) {
      kill_process(system, fault_at(system.context_of(thread), *signal));
    } else if (thread.wait) {
      interrupt_wait(system, thread, Wait(*thread.wait), action);
    }
    return action.handler == default_handler;
  };
  kernel.threads.find_if(kernel.pending.empty() ? ThreadTable::Kind::signalled : ThreadTable::Kind::any, is_killed);
}

void deliver_signals(const System& system) {
  Thread& thread = system.thread();
  while (const std::optional<Signal> signal = take_from(thread.pending, ~thread.blocked)) {
    if (is_ignored(system.kernel, signal->number)) continue;
    if (action_of(system.kernel, signal->number).handler == default_handler)
      return kill_process(system, fault_at(system.hart, *signal));
    enter_handler(system, *signal);
    if (system.kernel.exit_status) return;
  }
  thread.blocked = std::exchange(thread.saved_blocked, std::nullopt).value_or(thread.blocked);
}

void return_from_handler(const System& system) {
  isa::Hart& hart = system.hart;
  const Address address(hart.registers[isa::sp]);
  const std::optional<SavedSignalState> saved = restore_signal_frame(system, address);
  if (!saved) return force_signal(system, SIGSEGV, SI_KERNEL, address);
  system.thread().blocked = blockable(saved->blocked);
  if ((saved->stack.flags & stack_autodisarm) != 0)
    system.thread().signal_stack = {saved->stack.base, stack_autodisarm, 0, saved->stack.size};
}

}  // namespace tdsim::guest
