#include "linux/signals.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <utility>

#include "linux/scheduler.hpp"

namespace tdsim::guest {
namespace {

constexpr uint64_t default_handler = 0;
constexpr uint64_t ignoring_handler = 1;
constexpr int first_queued_signal = 32;

struct SignalInfo {
  int32_t number = 0;
  int32_t error = 0;
  int64_t code = 0;
  uint64_t detail = 0;  ///< The faulting address, or the sender's process and user.
  std::array<uint64_t, 13> unused{};
};

struct UserContext {
  uint64_t flags = 0;
  uint64_t link = 0;
  SignalStack stack;
  SignalSet blocked = 0;
  std::array<uint64_t, 16> padding{};
  std::array<uint64_t, 64> registers{};  ///< With the pc in place of x0.
  uint64_t fcsr = 0;
  std::array<uint64_t, 33> unused{};
};

struct Frame {
  SignalInfo info;
  UserContext context;
};
static_assert(sizeof(Frame) == 1088);

const SignalAction& action_of(const Kernel& kernel, int number) {
  return kernel.actions[static_cast<size_t>(number - 1)];
}

/// The lowest signal in a queue that the thread does not block.
auto first_unblocked(std::vector<Signal>& queue, const Thread& thread) {
  return std::ranges::find_if(queue,
                              [&](const Signal& signal) { return (thread.blocked & signal_bit(signal.number)) == 0; });
}

std::optional<Signal> take_signal(std::vector<Signal>& queue, const Thread& thread) {
  const auto found = first_unblocked(queue, thread);
  if (found == queue.end()) return std::nullopt;
  const Signal signal = *found;
  queue.erase(found);
  return signal;
}

void kill_process(System& system, const Signal& signal) {
  const char* name = sigabbrev_np(signal.number);
  std::string cause = name == nullptr ? fmt::format("signal {}", signal.number) : fmt::format("SIG{}", name);
  cause += fmt::format(" at pc {:#x}", system.hart.pc.value());
  if (signal.fault && *signal.fault != system.hart.pc) cause += fmt::format(", address {:#x}", signal.fault->value());
  end_process(system, {128 + signal.number, std::move(cause)});
}

void enter_handler(System& system, const Signal& signal) {
  Thread& thread = system.thread();
  isa::Hart& hart = system.hart;
  SignalAction& action = system.kernel.actions[static_cast<size_t>(signal.number - 1)];

  Frame frame{.info = {.number = signal.number,
                       .code = static_cast<uint32_t>(signal.code),
                       .detail = signal.fault ? signal.fault->value() : uint64_t{abi::user_id} << 32 | process_id},
              .context = {.stack = signal_stack_status(system),
                          .blocked = std::exchange(thread.usual_blocked, std::nullopt).value_or(thread.blocked),
                          .fcsr = hart.fcsr()}};
  std::copy_n(hart.registers.begin(), frame.context.registers.size(), frame.context.registers.begin());
  frame.context.registers[0] = hart.pc.value();

  const bool switches_stack = (action.flags & SA_ONSTACK) != 0 && frame.context.stack.flags == 0;
  const Address top =
      switches_stack ? thread.signal_stack.base + thread.signal_stack.size : Address(hart.registers[isa::sp]);
  const Address address(align_down((top - sizeof frame).value(), 16));
  if (!system.memory.write(address, abi::bytes_of(frame))) return kill_process(system, {SIGSEGV, SI_KERNEL, address});

  hart.pc = Address(action.handler & ~uint64_t{1});
  hart.registers[isa::ra] = layout::signal_return.value();
  hart.registers[isa::sp] = address.value();
  hart.registers[isa::a0] = static_cast<uint64_t>(signal.number);
  hart.registers[isa::a0 + 1] = address.value();
  hart.registers[isa::a0 + 2] = address.value() + offsetof(Frame, context);
  thread.blocked |= blockable(action.mask | ((action.flags & SA_NODEFER) != 0 ? 0 : signal_bit(signal.number)));
  if ((action.flags & SA_RESETHAND) != 0) action.handler = default_handler;
}

void force_signal(System& system, const Signal& signal) {
  const bool blocked = (system.thread().blocked & signal_bit(signal.number)) != 0;
  if (blocked || action_of(system.kernel, signal.number).handler <= ignoring_handler)
    return kill_process(system, signal);
  enter_handler(system, signal);
}

void interrupt_wait(System& system, Thread& thread, const Wait& wait, const Signal& signal) {
  thread.poll_until.reset();
  if (thread.bytes_written != 0)
    return wake(system, thread, static_cast<int64_t>(std::exchange(thread.bytes_written, 0)));
  if (wait.restarts && (action_of(system.kernel, signal.number).flags & SA_RESTART) != 0) return retry(system, thread);
  system.memory.write(wait.remainder, abi::bytes_of(abi::Timespec::of(wait.until - system.hart.time())));
  wake(system, thread, -EINTR);
}

}  // namespace

SignalSet blockable(SignalSet set) { return set & ~(signal_bit(SIGKILL) | signal_bit(SIGSTOP)); }

bool is_ignored(const Kernel& kernel, int number) {
  // Nothing could continue a stopped guest, so it does not stop.
  constexpr std::array harmless{SIGCHLD, SIGCONT, SIGURG, SIGWINCH, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU};
  const uint64_t handler = action_of(kernel, number).handler;
  return handler == ignoring_handler || (handler == default_handler && std::ranges::count(harmless, number) != 0);
}

SignalStack signal_stack_status(const System& system) {
  SignalStack stack = system.thread().signal_stack;
  const bool in_use = system.hart.registers[isa::sp] - 1 - stack.base.value() < stack.size;
  stack.flags = in_use ? SS_ONSTACK : 0;
  if (stack.size == 0) stack.flags = SS_DISABLE;
  return stack;
}

void send_signal(const System& system, std::vector<Signal>& queue, const Signal& signal) {
  const bool blocked = (system.thread().blocked & signal_bit(signal.number)) != 0;
  if (!blocked && is_ignored(system.kernel, signal.number)) return;
  if (signal.number < first_queued_signal && std::ranges::count(queue, signal.number, &Signal::number) != 0) return;
  queue.insert(std::ranges::upper_bound(queue, signal.number, {}, &Signal::number), signal);
}

void signal_fault(System& system, const isa::Outcome& outcome) {
  const Address address = outcome.address;
  switch (outcome.trap) {
    case isa::Trap::breakpoint: return force_signal(system, {SIGTRAP, TRAP_BRKPT, system.hart.pc});
    case isa::Trap::illegal_instruction: return force_signal(system, {SIGILL, ILL_ILLOPC, system.hart.pc});
    case isa::Trap::misaligned_atomic: return force_signal(system, {SIGBUS, BUS_ADRALN, address});
    default: {
      const bool mapped = address < Memory::limit && system.memory.regions().is_mapped({address, address + 1});
      return force_signal(system, {SIGSEGV, mapped ? SEGV_ACCERR : SEGV_MAPERR, address});
    }
  }
}

void interrupt_waits(System& system) {
  for (Thread& thread : system.kernel.threads) {
    if (thread.exited) continue;
    // The first thread that will have a signal of the process takes it.
    while (const std::optional<Signal> signal = take_signal(system.kernel.pending, thread)) {
      send_signal(system, thread.pending, *signal);
    }
    const auto signal = first_unblocked(thread.pending, thread);
    if (thread.wait && signal != thread.pending.end()) interrupt_wait(system, thread, Wait(*thread.wait), *signal);
  }
}

void deliver_signals(System& system) {
  Thread& thread = system.thread();
  while (const std::optional<Signal> signal = take_signal(thread.pending, thread)) {
    if (is_ignored(system.kernel, signal->number)) continue;
    if (action_of(system.kernel, signal->number).handler == default_handler) return kill_process(system, *signal);
    enter_handler(system, *signal);
    if (system.kernel.ending) return;
  }
  thread.blocked = std::exchange(thread.usual_blocked, std::nullopt).value_or(thread.blocked);
}

void return_from_handler(System& system) {
  isa::Hart& hart = system.hart;
  const Address address(hart.registers[isa::sp]);
  if (!system.memory.permits(address, sizeof(Frame), readable))
    return force_signal(system, {SIGSEGV, SI_KERNEL, address});
  const UserContext context = system.get<Frame>(address).context;
  std::ranges::copy(context.registers, hart.registers.begin());
  hart.pc = Address(std::exchange(hart.registers[0], 0) & ~uint64_t{1});
  hart.set_fcsr(context.fcsr);
  system.thread().blocked = blockable(context.blocked);
}

}  // namespace tdsim::guest
