// System calls that send, block and handle signals.
#include <algorithm>
#include <csignal>
#include <utility>

#include "linux/calls.hpp"
#include "linux/scheduler.hpp"
#include "linux/signals.hpp"

namespace tdsim::guest {
namespace {

Result send(Call& call, std::vector<Signal>& queue, int64_t number, int32_t code) {
  if (number < 0 || number > signal_count) return -EINVAL;
  if (number != 0) send_signal(call, queue, {static_cast<int32_t>(number), code});
  return 0;
}

Result kill(Call& call) {
  const int64_t target = call.integer(0);
  if (target != process_id && target != -process_id && target != 0) return -ESRCH;
  return send(call, call.kernel.pending, call.integer(1), SI_USER);
}

Result kill_thread(Call& call, int64_t id, int64_t number) {
  const auto thread = std::ranges::find(call.kernel.threads, id, &Thread::id);
  return thread == call.kernel.threads.end() ? -ESRCH : send(call, thread->pending, number, SI_TKILL);
}

Result tkill(Call& call) { return kill_thread(call, call.integer(0), call.integer(1)); }

Result tgkill(Call& call) {
  return call.integer(0) == process_id ? kill_thread(call, call.integer(1), call.integer(2)) : -ESRCH;
}

Result sigaltstack(Call& call) {
  constexpr uint64_t least_size = 2048;
  const SignalStack old = signal_stack_status(call);
  if (!call.is_null(0)) {
    const auto stack = call.get<SignalStack>(call.address(0));
    const bool disables = (stack.flags & SS_DISABLE) != 0;
    if (old.flags == SS_ONSTACK) return -EPERM;
    if (!disables && stack.size < least_size) return -ENOMEM;
    call.thread().signal_stack = disables ? SignalStack{} : stack;
  }
  call.offer(call.address(1), old);
  return 0;
}

Result sigsuspend(Call& call) {
  const auto blocked = call.get<SignalSet>(call.address(0));
  call.thread().usual_blocked = std::exchange(call.thread().blocked, blockable(blocked));
  return block(call, {});
}

Result sigaction(Call& call) {
  const auto number = static_cast<int>(call.integer(0));
  if (number < 1 || number > signal_count) return -EINVAL;
  SignalAction& action = call.kernel.actions[static_cast<size_t>(number - 1)];
  const SignalAction old = action;
  if (!call.is_null(1)) {
    if (blockable(signal_bit(number)) == 0) return -EINVAL;
    action = call.get<SignalAction>(call.address(1));
    const auto is_void = [&](const Signal& signal) {
      return signal.number == number && is_ignored(call.kernel, number);
    };
    std::erase_if(call.kernel.pending, is_void);
    for (Thread& thread : call.kernel.threads) std::erase_if(thread.pending, is_void);
  }
  call.offer(call.address(2), old);
  return 0;
}

Result sigprocmask(Call& call) {
  SignalSet& blocked = call.thread().blocked;
  const SignalSet old = blocked;
  if (!call.is_null(1)) {
    const SignalSet set = blockable(call.get<SignalSet>(call.address(1)));
    switch (call.integer(0)) {
      case SIG_BLOCK: blocked |= set; break;
      case SIG_UNBLOCK: blocked &= ~set; break;
      case SIG_SETMASK: blocked = set; break;
      default: return -EINVAL;
    }
  }
  call.offer(call.address(2), old);
  return 0;
}

Result sigpending(Call& call) {
  SignalSet set = 0;
  for (const Signal& signal : call.kernel.pending) set |= signal_bit(signal.number);
  for (const Signal& signal : call.thread().pending) set |= signal_bit(signal.number);
  call.put(call.address(0), set);
  return 0;
}

Result sigreturn(Call& call) {
  return_from_handler(call);
  return std::nullopt;
}

constexpr auto calls = std::to_array<SystemCall>({
    {129, kill},
    {130, tkill},
    {131, tgkill},
    {132, sigaltstack},
    {133, sigsuspend},
    {134, sigaction},
    {135, sigprocmask},
    {136, sigpending},
    {139, sigreturn},
});

}  // namespace

std::span<const SystemCall> signal_calls() { return calls; }

}  // namespace tdsim::guest
