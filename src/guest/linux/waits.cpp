#include "linux/waits.hpp"

#include <algorithm>
#include <utility>

namespace tdsim::guest {
namespace {

constexpr uint64_t ecall_length = 4;

/// A thread that takes a lock again as soon as it has released it would hold it at the end of nearly every slice, and
/// starve the rest. So one that has long been busy gives way to a thread that it wakes.
void give_way_if_busy(const System& system) {
  Thread& thread = system.thread();
  const uint64_t now = system.processor_time_of(thread);
  if (now - thread.busy_since < time_slice / 2) return;
  thread.busy_since = now;
  system.kernel.slice_end = system.hart.executed;
}

bool waits_for_news(const Thread& thread) { return thread.wait && thread.wait->event == Wait::Event::news; }

bool repeats_when_woken(const Thread& thread) {
  return waits_for_news(thread) || (thread.wait && thread.wait->event == Wait::Event::signal);
}

/// A thread that is woken in vain only waits again, but it shifts the time slices, and released results depend on
/// those. So threads are woken selectively only where waking them all would take long.
bool wakes_selectively(const Kernel& kernel) {
  constexpr size_t few_threads = 128;
  return kernel.revision != Revision::first && kernel.threads.size() > few_threads;
}

/// Letting go of a file may be what closes it.
void end_wait(const System& system, Thread& thread) {
  thread.wait.reset();
  if (const std::optional<int64_t> pin = std::exchange(thread.progress, {}).pin) {
    system.ask({Service::close, {*pin}});
    spread_news_of_transfer(system);
  }
}

}  // namespace

std::nullopt_t block(const System& system, Wait wait) {
  Thread& thread = system.thread();
  wait.ticket = ++system.kernel.last_ticket;
  thread.wait = wait;
  thread.busy_since = system.processor_time_of(thread);
  return std::nullopt;
}

std::nullopt_t wait_for_descriptors(const System& system, const Answer& answer, Wait wait) {
  const auto alarm = abi::from_bytes<abi::Delay>(answer.data).alarm;
  if (wait.event != Wait::Event::signal) wait.event = Wait::Event::news;
  if (alarm != no_time) wait.until = std::min(wait.until, alarm - abi::start_of_time);
  return block(system, wait);
}

Wait::Event signal_event(const System& system) {
  return wakes_selectively(system.kernel) ? Wait::Event::signal : Wait::Event::news;
}

void finish_call(const System& system, Thread& thread, int64_t result) {
  end_wait(system, thread);
  // The signal that interrupts a call is delivered under the call's own mask.
  if (result != -EINTR) thread.blocked = std::exchange(thread.usual_blocked, std::nullopt).value_or(thread.blocked);
  system.context_of(thread).registers[isa::a0] = static_cast<uint64_t>(result);
}

void repeat_call(Thread& thread) {
  thread.wait.reset();
  thread.repeats_call = true;
}

void restart_call(const System& system, Thread& thread) {
  end_wait(system, thread);
  Address& pc = system.context_of(thread).pc;
  pc = pc - ecall_length;
}

void spread_news(const System& system) {
  system.kernel.threads.for_each(ThreadTable::Kind::waiting_for_news, [](Thread& thread) {
    if (waits_for_news(thread)) repeat_call(thread);
  });
}

void spread_news_of_transfer(const System& system) {
  constexpr auto kind = ThreadTable::Kind::waiting_for_news;
  ThreadTable& threads = system.kernel.threads;
  std::vector<int64_t> stirred;
  if (threads.find_if(kind, [](const Thread& one) { return waits_for_news(one) && one.progress.pin; }) != nullptr) {
    const Answer answer = system.ask({Service::find_stirred});
    stirred.resize(static_cast<size_t>(answer.result));
    std::ranges::copy(answer.data, std::as_writable_bytes(std::span(stirred)).begin());
  }
  threads.for_each(kind, [&stirred](Thread& thread) {
    const std::optional<int64_t>& pin = thread.progress.pin;
    if (waits_for_news(thread) && (!pin || std::ranges::binary_search(stirred, *pin))) repeat_call(thread);
  });
}

void spread_news_of_signal(const System& system, Thread* receiver) {
  if (receiver == nullptr || !wakes_selectively(system.kernel)) spread_news(system);
  if (receiver == nullptr) {
    system.kernel.threads.for_each(ThreadTable::Kind::in_sigwait, [](Thread& thread) {
      if (thread.progress.awaited != 0 && repeats_when_woken(thread)) repeat_call(thread);
    });
  } else if (repeats_when_woken(*receiver)) {
    repeat_call(*receiver);
  }
}

void expire_waits(const System& system) {
  for (Thread* thread : system.kernel.threads.timed_out_by(system.hart.time())) {
    if (!thread->wait) continue;  // Ending an earlier wait has woken it.
    repeats_when_woken(*thread) ? repeat_call(*thread) : finish_call(system, *thread, thread->wait->result_on_timeout);
  }
}

Address futex_key(const System& system, Address futex) {
  const std::optional<Region> region = system.memory.regions().at(futex);
  if (!region || !region->shares_file()) return futex;
  constexpr uint64_t above_addresses = uint64_t{1} << 63;
  return Address(mix(static_cast<uint64_t>(region->file), region->offset + (futex - region->begin)) | above_addresses);
}

std::vector<Thread*> futex_waiters(const System& system, Address futex, int64_t most, Wait::Event event,
                                   uint32_t bits) {
  return system.kernel.threads.waiting_on(futex_key(system, futex), event, bits, static_cast<size_t>(most));
}

int64_t wake_futex(const System& system, Address futex, int64_t most, uint32_t bits) {
  const std::vector<Thread*> waiters = futex_waiters(system, futex, most, Wait::Event::futex, bits);
  for (Thread* thread : waiters) finish_call(system, *thread, 0);
  if (!waiters.empty()) give_way_if_busy(system);
  return std::ssize(waiters);
}

}  // namespace tdsim::guest
