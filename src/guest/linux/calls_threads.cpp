// System calls that start, end and schedule threads.
#include <linux/sched.h>

#include <algorithm>
#include <bit>

#include "linux/calls.hpp"
#include "linux/exit.hpp"
#include "linux/futexes.hpp"
#include "linux/multiprocessor.hpp"
#include "linux/waits.hpp"

namespace tdsim::guest {
namespace {

constexpr size_t max_threads = 32768;

Result exit_group(Call& call) {
  end_process(call, {static_cast<int>(call.number(0) & 0xff)});
  return std::nullopt;
}

Result exit(Call& call) {
  if (call.kernel.threads.size() == 1) return exit_group(call);
  release_futexes(call);
  call.thread().exited = true;
  return std::nullopt;
}

Result set_tid_address(Call& call) {
  call.thread().clear_on_exit = call.address(0);
  return call.thread().id;
}

Result gettid(Call& call) { return call.thread().id; }

Result clone(Call& call) {
  const uint64_t flags = call.number(0);
  if ((flags & CLONE_THREAD) == 0) {
    call.warn("the guest tried to start another process, which tdsim cannot simulate; it got ENOSYS");
    return -ENOSYS;
  }
  if ((flags & CLONE_VM) == 0 || (flags & CLONE_SIGHAND) == 0) return -EINVAL;
  if (call.kernel.threads.size() >= max_threads) return -EAGAIN;

  const Thread& parent = call.thread();
  Thread child{.id = ++call.kernel.last_thread_id,
               .name = parent.name,
               .context = call.hart,
               .passes_tagged_addresses = parent.passes_tagged_addresses,
               .affinity = parent.affinity,
               .cpu = parent.cpu,
               .blocked = parent.blocked};
  child.context.registers[isa::a0] = 0;
  if (!call.is_null(1)) child.context.registers[isa::sp] = call.number(1);
  if ((flags & CLONE_PARENT_SETTID) != 0) call.put(call.address(2), child.id);
  if ((flags & CLONE_SETTLS) != 0) child.context.registers[isa::tp] = call.number(3);
  if ((flags & CLONE_CHILD_SETTID) != 0) call.put(call.address(4), child.id);
  if ((flags & CLONE_CHILD_CLEARTID) != 0) child.clear_on_exit = call.address(4);
  call.kernel.threads.add(child);
  return child.id;
}

Result sched_yield(Call& call) {
  call.kernel.slice_end = call.hart.executed;
  return 0;
}

Thread& thread_named(const Call& call) {
  Thread* thread = call.integer(0) == 0 ? &call.thread() : call.thread_with(call.integer(0));
  if (thread == nullptr) throw Failure{ESRCH};
  return *thread;
}

Result sched_setaffinity(Call& call) {
  uint64_t affinity = 0;
  const auto bytes = call.view(call.address(2), std::min<uint64_t>(call.number(1), sizeof affinity));
  std::ranges::copy(bytes, std::as_writable_bytes(std::span(&affinity, 1)).begin());
  Thread& thread = thread_named(call);
  affinity &= low_bits(call.kernel.cpus);
  if (affinity == 0) return -EINVAL;
  thread.affinity = affinity;
  if (!thread.is_on_cpu && (affinity & cpu_bit(thread.cpu)) == 0)
    thread.cpu = static_cast<Cpu>(std::countr_zero(affinity));
  return 0;
}

Result sched_getaffinity(Call& call) {
  if (call.number(1) < sizeof(uint64_t) || call.number(1) % sizeof(uint64_t) != 0) return -EINVAL;
  call.put(call.address(2), thread_named(call).affinity);
  return sizeof(uint64_t);
}

bool is_real_time(int64_t policy) { return policy == SCHED_FIFO || policy == SCHED_RR; }

Result sched_setscheduler(Call& call) { return is_real_time(call.integer(1)) ? -EPERM : 0; }
Result sched_get_priority_max(Call& call) { return is_real_time(call.integer(0)) ? 99 : 0; }
Result sched_get_priority_min(Call& call) { return is_real_time(call.integer(0)) ? 1 : 0; }

Result sched_getparam(Call& call) {
  call.put(call.address(1), int32_t{0});
  return 0;
}

Result sched_getattr(Call& call) {
  constexpr uint32_t size = 48;
  if (call.integer(2) < size) return -EINVAL;
  call.put(call.address(1), std::array<uint32_t, size / 4>{size});
  return 0;
}

Result sched_rr_get_interval(Call& call) {
  call.put(call.address(1), abi::Timespec::of(time_slice));
  return 0;
}

Result getcpu(Call& call) {
  call.put_unless_null(call.address(0), call.thread().cpu);
  call.put_unless_null(call.address(1), uint32_t{0});
  return 0;
}

/// Stores take effect at once, so the only stale state in another hart is the instructions that it has fetched. An IPI
/// makes it drop those.
Result synchronize_harts(Call& call) {
  send_ipi_to_all(call.kernel);
  return 0;
}

/// Command 0, MEMBARRIER_CMD_QUERY, asks for a mask of the supported commands.
Result membarrier(Call& call) { return call.integer(0) == 0 ? 0x7f : synchronize_harts(call); }

constexpr auto thread_table = std::to_array<SystemCall>({
    {93, exit},
    {94, exit_group},
    {96, set_tid_address},
    {118, always<0>},  // sched_setparam
    {119, sched_setscheduler},
    {120, always<0>},  // sched_getscheduler
    {121, sched_getparam},
    {122, sched_setaffinity},
    {123, sched_getaffinity},
    {124, sched_yield},
    {125, sched_get_priority_max},
    {126, sched_get_priority_min},
    {127, sched_rr_get_interval},
    {168, getcpu},
    {178, gettid},
    {220, clone},
    {259, synchronize_harts},  // riscv_flush_icache
    {274, always<0>},          // sched_setattr
    {275, sched_getattr},
    {283, membarrier},
    // The C library tries these two, and does as well without them.
    {293, always<-ENOSYS>},  // rseq
    {435, always<-ENOSYS>},  // clone3
});

}  // namespace

std::span<const SystemCall> thread_calls() { return thread_table; }

}  // namespace tdsim::guest
