// System calls that tell the time or wait for it. Every clock derives from the instruction count.
#include <algorithm>
#include <ctime>

#include "linux/calls.hpp"
#include "linux/scheduler.hpp"

namespace tdsim::guest {
namespace {

struct Timeval {
  uint64_t seconds = 0;
  uint64_t microseconds = 0;

  static Timeval of(uint64_t time) {
    return {time / abi::nanoseconds_per_second, time % abi::nanoseconds_per_second / 1000};
  }
  uint64_t time() const {
    return std::min(seconds, uint64_t{1} << 33) * abi::nanoseconds_per_second + microseconds * 1000;
  }
};

struct IntervalTimer {
  Timeval period;
  Timeval remaining;
};

uint64_t read_clock(const Call& call, int64_t clock) {
  if (clock > CLOCK_TAI) throw Failure{EINVAL};
  // Negative numbers name the processor time of a given process or thread.
  if (clock < 0 || clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID)
    return call.hart.executed.value();
  const bool is_wall_clock = clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE || clock == CLOCK_TAI;
  return (is_wall_clock ? abi::start_of_time : 0) + call.hart.time();
}

Result clock_gettime(Call& call) {
  call.put(call.address(1), abi::Timespec::of(read_clock(call, call.integer(0))));
  return 0;
}

Result clock_getres(Call& call) {
  call.offer(call.address(1), abi::Timespec::of(1));
  return 0;
}

Result gettimeofday(Call& call) {
  call.offer(call.address(0), Timeval::of(read_clock(call, CLOCK_REALTIME)));
  call.offer(call.address(1), uint64_t{0});
  return 0;
}

Result nanosleep(Call& call) {
  return block(call, {.until = call.hart.time() + call.duration(0), .remainder = call.address(1)});
}

Result clock_nanosleep(Call& call) {
  const uint64_t now = read_clock(call, call.integer(0));
  if ((call.integer(1) & TIMER_ABSTIME) != 0) {
    return block(call, {.until = call.hart.time() + (std::max(call.duration(2), now) - now)});
  }
  return block(call, {.until = call.hart.time() + call.duration(2), .remainder = call.address(3)});
}

Timer& timer_named(Call& call) {
  if (call.number(0) >= call.kernel.timers.size()) throw Failure{EINVAL};
  return call.kernel.timers[call.number(0)];
}

IntervalTimer describe(const Call& call, const Timer& timer) {
  return {Timeval::of(timer.period), Timeval::of(timer.expiry == no_time ? 0 : timer.expiry - call.hart.time())};
}

Result getitimer(Call& call) {
  call.put(call.address(1), describe(call, timer_named(call)));
  return 0;
}

Result setitimer(Call& call) {
  Timer& timer = timer_named(call);
  const auto [period, remaining] = call.get<IntervalTimer>(call.address(1));
  if (std::max(period.microseconds, remaining.microseconds) >= 1'000'000) return -EINVAL;
  call.offer(call.address(2), describe(call, timer));
  timer = remaining.time() == 0 ? Timer{} : Timer{call.hart.time() + remaining.time(), period.time()};
  return 0;
}

Result times(Call& call) {
  constexpr uint64_t tick = abi::nanoseconds_per_second / 100;
  call.offer(call.address(0), std::array<uint64_t, 4>{call.hart.executed.value() / tick});
  return static_cast<int64_t>(call.hart.time() / tick);
}

Result getrusage(Call& call) {
  constexpr int64_t children = -1;
  const Timeval user = Timeval::of(call.integer(0) == children ? 0 : call.hart.executed.value());
  call.put(call.address(1), std::array<uint64_t, 18>{user.seconds, user.microseconds});
  return 0;
}

constexpr auto calls = std::to_array<SystemCall>({
    {101, nanosleep},
    {102, getitimer},
    {103, setitimer},
    {113, clock_gettime},
    {114, clock_getres},
    {115, clock_nanosleep},
    {153, times},
    {165, getrusage},
    {169, gettimeofday},
});

}  // namespace

std::span<const SystemCall> time_calls() { return calls; }

}  // namespace tdsim::guest
