// System calls that start, end and synchronise threads.
#include <linux/futex.h>
#include <linux/sched.h>

#include <algorithm>

#include "linux/calls.hpp"
#include "linux/scheduler.hpp"

namespace tdsim::guest {
namespace {

Result exit_group(Call& call) {
  end_process(call, {static_cast<int>(call.number(0) & 0xff)});
  return std::nullopt;
}

Result exit(Call& call) {
  if (call.kernel.threads.size() == 1) return exit_group(call);
  Thread& thread = call.thread();
  thread.exited = true;
  if (call.memory.store(thread.clear_on_exit, uint32_t{0})) wake_futex(call, thread.clear_on_exit, 1);
  return std::nullopt;
}

Result set_tid_address(Call& call) {
  call.thread().clear_on_exit = call.address(0);
  return call.thread().id;
}

Result gettid(Call& call) { return call.thread().id; }

Result clone(Call& call) {
  constexpr size_t most_threads = 4096;
  const uint64_t flags = call.number(0);
  if ((flags & CLONE_THREAD) == 0) {
    call.warn("the guest tried to start another process, which tdsim cannot simulate; it got ENOSYS");
    return -ENOSYS;
  }
  if (call.kernel.threads.size() >= most_threads) return -EAGAIN;

  Thread child{.id = ++call.kernel.last_thread_id, .context = call.hart, .blocked = call.thread().blocked};
  child.context.registers[isa::a0] = 0;
  if (!call.is_null(1)) child.context.registers[isa::sp] = call.number(1);
  if ((flags & CLONE_PARENT_SETTID) != 0) call.put(call.address(2), child.id);
  if ((flags & CLONE_SETTLS) != 0) child.context.registers[isa::tp] = call.number(3);
  if ((flags & CLONE_CHILD_SETTID) != 0) call.put(call.address(4), child.id);
  if ((flags & CLONE_CHILD_CLEARTID) != 0) child.clear_on_exit = call.address(4);
  call.kernel.threads.push_back(child);
  return child.id;
}

Result wait_on_futex(Call& call, uint64_t until, uint32_t bits) {
  if (bits == 0) return -EINVAL;
  if (call.get<int32_t>(call.address(0)) != call.integer(2)) return -EAGAIN;
  return block(call, {.event = Wait::Event::futex,
                      .until = until,
                      .result_on_timeout = -ETIMEDOUT,
                      .restarts = until == no_time,
                      .futex = call.address(0),
                      .futex_bits = bits});
}

Result requeue_futex(Call& call) {
  int64_t count = wake_futex(call, call.address(0), call.integer(2));
  const int64_t most = count + call.integer(3);
  for (Thread& thread : call.kernel.threads) {
    if (count < most && thread.wait && thread.wait->futex == call.address(0)) {
      thread.wait->futex = call.address(4);
      ++count;
    }
  }
  return count;
}

Result futex(Call& call) {
  if (call.number(0) % 4 != 0) return -EINVAL;
  const auto bits = static_cast<uint32_t>(call.number(5));
  const uint64_t origin = (call.integer(1) & FUTEX_CLOCK_REALTIME) != 0 ? abi::start_of_time : 0;
  switch (call.integer(1) & FUTEX_CMD_MASK) {
    case FUTEX_WAIT:
      return wait_on_futex(call, call.is_null(3) ? no_time : call.hart.time() + call.duration(3),
                           FUTEX_BITSET_MATCH_ANY);
    case FUTEX_WAIT_BITSET:
      return wait_on_futex(call, call.is_null(3) ? no_time : std::max(call.duration(3), origin) - origin, bits);
    case FUTEX_WAKE: return wake_futex(call, call.address(0), call.integer(2));
    case FUTEX_WAKE_BITSET: return wake_futex(call, call.address(0), call.integer(2), bits);
    case FUTEX_REQUEUE: return requeue_futex(call);
    case FUTEX_CMP_REQUEUE:
      return call.get<int32_t>(call.address(0)) == call.integer(5) ? requeue_futex(call) : -EAGAIN;
    default: return -ENOSYS;
  }
}

Result sched_yield(Call& call) {
  call.kernel.slice_end = call.hart.executed;
  return 0;
}

Result sched_getaffinity(Call& call) {
  const uint64_t only_cpu = 1;
  if (call.number(1) < sizeof only_cpu) return -EINVAL;
  call.put(call.address(2), only_cpu);
  return sizeof only_cpu;
}

Result sched_getparam(Call& call) {
  call.put(call.address(1), int32_t{0});
  return 0;
}

Result getcpu(Call& call) {
  call.offer(call.address(0), uint32_t{0});
  call.offer(call.address(1), uint32_t{0});
  return 0;
}

constexpr auto calls = std::to_array<SystemCall>({
    {93, exit},
    {94, exit_group},
    {96, set_tid_address},
    {98, futex},
    {99, always<0>},   // set_robust_list
    {119, always<0>},  // sched_setscheduler
    {120, always<0>},  // sched_getscheduler
    {121, sched_getparam},
    {122, always<0>},  // sched_setaffinity
    {123, sched_getaffinity},
    {124, sched_yield},
    {125, always<0>},  // sched_get_priority_max
    {126, always<0>},  // sched_get_priority_min
    {168, getcpu},
    {178, gettid},
    {220, clone},
    {260, always<-ECHILD>},  // wait4
    {283, always<0>},        // membarrier
    // The C library tries these two, and does as well without them.
    {293, always<-ENOSYS>},  // rseq
    {435, always<-ENOSYS>},  // clone3
});

}  // namespace

std::span<const SystemCall> thread_calls() { return calls; }

}  // namespace tdsim::guest
