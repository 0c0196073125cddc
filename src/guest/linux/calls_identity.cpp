// System calls that ask who and where the process is. The answers are the same on every host.
#include <linux/prctl.h>
#include <sys/resource.h>

#include <algorithm>
#include <string_view>

#include "linux/calls.hpp"
#include "linux/pseudo_files.hpp"

namespace tdsim::guest {
namespace {

Result uname(Call& call) {
  constexpr std::array<std::string_view, 6> texts{"Linux", "tdsim", "6.6.0", "#1 SMP", "riscv64", "(none)"};
  std::array<std::array<char, 65>, texts.size()> fields{};
  for (size_t index = 0; index < texts.size(); ++index) std::ranges::copy(texts[index], fields[index].begin());
  call.put(call.address(0), fields);
  return 0;
}

Result report_limit(Call& call, int64_t resource, Address where) {
  if (resource < 0 || resource >= RLIM_NLIMITS) return -EINVAL;
  uint64_t limit = RLIM_INFINITY;
  if (resource == RLIMIT_STACK) limit = layout::stack_size;
  if (resource == RLIMIT_NOFILE) limit = abi::descriptor_limit;
  if (resource == RLIMIT_CORE) limit = 0;
  call.offer(where, std::array{limit, limit});
  return 0;
}

Result getrlimit(Call& call) { return report_limit(call, call.integer(0), call.address(1)); }
Result prlimit(Call& call) { return report_limit(call, call.integer(1), call.address(3)); }

Result getresuid(Call& call) {
  for (size_t index = 0; index < 3; ++index) call.put(call.address(index), abi::user_id);
  return 0;
}

Result setuid(Call& call) { return call.integer(0) == abi::user_id ? 0 : -EPERM; }

Result prctl(Call& call) {
  if (call.integer(0) == PR_GET_NAME) call.put(call.address(1), std::array<char, 16>{"guest"});
  constexpr std::array accepted{PR_GET_NAME, PR_SET_NAME, PR_SET_NO_NEW_PRIVS, PR_SET_DUMPABLE, PR_SET_PDEATHSIG};
  return std::ranges::count(accepted, call.integer(0)) != 0 ? 0 : -EINVAL;
}

Result sysinfo(Call& call) {
  constexpr uint64_t processes = 1;
  constexpr uint64_t unit = 1;
  const uint64_t uptime = call.hart.time() / abi::nanoseconds_per_second;
  call.put(call.address(0), std::array<uint64_t, 14>{uptime, 0, 0, 0, reported_memory, reported_memory, 0, 0, 0, 0,
                                                     processes, 0, 0, unit});
  return 0;
}

Result hwprobe(Call& call) {
  struct Pair {
    int64_t key;
    uint64_t value;
  };
  // Keys 0 to 2 identify the vendor. Then come: IMA; F, D, C, Zba, Zbb, Zbs and Zicond; fast misaligned access.
  constexpr std::array<uint64_t, 6> values{0, 0, 0, 1, 0b11'1011 | uint64_t{1} << 35, 3};
  for (uint64_t index = 0; index < call.number(1); ++index) {
    const Address address = call.address(0) + index * sizeof(Pair);
    const int64_t key = call.get<Pair>(address).key;
    const auto row = static_cast<size_t>(key);
    call.put(address, row < values.size() ? Pair{key, values[row]} : Pair{-1, 0});
  }
  return 0;
}

Result getrandom(Call& call) {
  constexpr uint64_t most = 1 << 25;
  const uint64_t size = std::min(call.number(1), most);
  call.write(call.address(0), call.draw_random(size));
  return static_cast<int64_t>(size);
}

Result socket(Call& call) {
  // The C library looks for a name service on a local socket, and does as well without one.
  constexpr int64_t local = 1;
  if (call.integer(0) != local) call.warn("the guest tried to open a network socket, which tdsim refuses");
  return -EAFNOSUPPORT;
}

constexpr auto calls = std::to_array<SystemCall>({
    {92, always<0>},    // personality
    {140, always<0>},   // setpriority
    {141, always<20>},  // getpriority: a niceness of 0
    {144, setuid},      // setgid
    {146, setuid},
    {148, getresuid},
    {150, getresuid},           // getresgid
    {155, always<process_id>},  // getpgid
    {156, always<process_id>},  // getsid
    {158, always<0>},           // getgroups
    {160, uname},
    {163, getrlimit},
    {164, always<0>},  // setrlimit
    {167, prctl},
    {172, always<process_id>},    // getpid
    {173, always<1>},             // getppid
    {174, always<abi::user_id>},  // getuid
    {175, always<abi::user_id>},  // geteuid
    {176, always<abi::user_id>},  // getgid
    {177, always<abi::user_id>},  // getegid
    {179, sysinfo},
    {198, socket},
    {258, hwprobe},
    {261, prlimit},
    {278, getrandom},
    {444, always<-EOPNOTSUPP>},  // landlock_create_ruleset, as a kernel with Landlock switched off answers
});

}  // namespace

std::span<const SystemCall> identity_calls() { return calls; }

}  // namespace tdsim::guest
