// System calls that ask who and where the process is. The answers are the same on every host.
#include <algorithm>
#include <string_view>

#include "linux/calls.hpp"
#include "tdsim/isa/extensions.hpp"

namespace tdsim::guest {
namespace {

Result uname(Call& call) {
  constexpr std::array<std::string_view, 6> texts{"Linux", "tdsim", abi::kernel_release, "#1 SMP", "riscv64", "(none)"};
  std::array<std::array<char, 65>, texts.size()> fields{};
  for (size_t index = 0; index < texts.size(); ++index) std::ranges::copy(texts[index], fields[index].begin());
  call.put(call.address(0), fields);
  return 0;
}

Result getresuid(Call& call) {
  for (size_t index = 0; index < 3; ++index) call.put(call.address(index), abi::user_id);
  return 0;
}

/// The guest has one user and one group, and can become only those.
template <size_t Count>
Result set_ids(Call& call) {
  for (size_t index = 0; index < Count; ++index) {
    if (call.integer(index) != abi::user_id && call.integer(index) != -1) return -EPERM;
  }
  return 0;
}

/// The process leads its own group and session.
Result getpgid(Call& call) { return call.integer(0) == 0 || call.integer(0) == process_id ? process_id : -ESRCH; }

Result capget(Call& call) {
  call.put_unless_null(call.address(1), std::array<uint32_t, 6>{});
  return 0;
}

Result sysinfo(Call& call) {
  constexpr uint64_t processes = 1;
  constexpr uint64_t unit = 1;
  const uint64_t uptime = call.hart.time() / abi::nanoseconds_per_second;
  call.put(call.address(0), std::array<uint64_t, 14>{uptime, 0, 0, 0, abi::reported_memory, abi::reported_memory, 0, 0,
                                                     0, 0, processes, 0, 0, unit});
  return 0;
}

/// A key that describes an extension is unknown to a machine without it, as it is to an older kernel.
std::optional<uint64_t> probed_value(int64_t key, isa::ExtensionSet extensions) {
  using isa::operator""_ext;
  const auto given = [&](isa::ExtensionSet needed, uint64_t value) {
    return extensions.has(needed) ? std::optional(value) : std::nullopt;
  };
  constexpr uint64_t fast = 3;
  switch (key) {
    case 0:
    case 1:
    case 2: return 0;  // The vendor, the architecture and the implementation
    case 3: return 1;  // The base IMA
    case 4: return isa::hwprobe_bits(extensions);
    case 5: return fast;  // Misaligned scalar accesses
    case 6: return given("zicboz"_ext, isa::cache_block_size);
    case 10: return given("v"_ext, fast);  // Misaligned vector accesses
    case 12: return given("zicbom"_ext, isa::cache_block_size);
    case 15: return given("zicbop"_ext, isa::cache_block_size);
    default: return std::nullopt;
  }
}

Result hwprobe(Call& call) {
  struct Pair {
    int64_t key;
    uint64_t value;
  };
  if (call.integer(4) != 0) return -EINVAL;
  for (uint64_t index = 0; index < call.number(1); ++index) {
    const Address address = call.address(0) + index * sizeof(Pair);
    const int64_t key = call.get<Pair>(address).key;
    const std::optional<uint64_t> value = probed_value(key, call.hart.isa.extensions);
    call.put(address, value ? Pair{key, *value} : Pair{-1, 0});
  }
  return 0;
}

Result getrandom(Call& call) {
  // A larger request gets a short count, which getrandom allows.
  constexpr uint64_t max_size = 1 << 25;
  const uint64_t size = call.fault_in(call.address(0), std::min(call.number(1), max_size), writable);
  if (size == 0 && call.number(1) > 0) return -EFAULT;
  call.write(call.address(0), call.draw_random(size));
  return static_cast<int64_t>(size);
}

constexpr auto identity_table = std::to_array<SystemCall>({
    {30, always<0>},  // ioprio_set
    {31, always<0>},  // ioprio_get
    {90, capget},
    {92, always<0>},    // personality
    {140, always<0>},   // setpriority
    {141, always<20>},  // getpriority: a niceness of 0
    {143, set_ids<2>},  // setregid
    {144, set_ids<1>},  // setgid
    {145, set_ids<2>},  // setreuid
    {146, set_ids<1>},  // setuid
    {147, set_ids<3>},  // setresuid
    {148, getresuid},
    {149, set_ids<3>},            // setresgid
    {150, getresuid},             // getresgid
    {151, always<abi::user_id>},  // setfsuid
    {152, always<abi::user_id>},  // setfsgid
    {154, always<0>},             // setpgid
    {155, getpgid},
    {156, getpgid},         // getsid
    {157, always<-EPERM>},  // setsid
    {158, always<0>},       // getgroups
    {159, always<-EPERM>},  // setgroups
    {160, uname},
    {161, always<-EPERM>},        // sethostname
    {172, always<process_id>},    // getpid
    {173, always<1>},             // getppid
    {174, always<abi::user_id>},  // getuid
    {175, always<abi::user_id>},  // geteuid
    {176, always<abi::user_id>},  // getgid
    {177, always<abi::user_id>},  // getegid
    {179, sysinfo},
    {258, hwprobe},
    {278, getrandom},
    {444, always<-EOPNOTSUPP>},  // landlock_create_ruleset, as a kernel with Landlock switched off answers
});

}  // namespace

std::span<const SystemCall> identity_calls() { return identity_table; }

}  // namespace tdsim::guest
