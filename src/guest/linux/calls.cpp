#include "linux/calls.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

namespace tdsim::guest {
namespace {

using Handler = Result (*)(Call&);

Result unknown(Call& call) {
  call.warn(
      fmt::format("the guest made system call {}, which tdsim lacks; it got ENOSYS", call.hart.registers[isa::a7]));
  return -ENOSYS;
}

Handler handler_of(uint64_t number) {
  static const auto handlers = [] {
    std::unordered_map<uint64_t, Handler> all;
    for (const auto family :
         {identity_calls(), io_calls(), memory_calls(), path_calls(), signal_calls(), thread_calls(), time_calls()}) {
      for (const SystemCall& entry : family) all.emplace(entry.number, entry.perform);
    }
    return all;
  }();
  const auto found = handlers.find(number);
  return found == handlers.end() ? unknown : found->second;
}

}  // namespace

uint64_t Call::duration(size_t index) const {
  constexpr int64_t longest = int64_t{1} << 33;
  const auto [seconds, nanoseconds] = get<abi::Timespec>(address(index));
  if (seconds < 0 || static_cast<uint64_t>(nanoseconds) >= abi::nanoseconds_per_second) throw Failure{EINVAL};
  return static_cast<uint64_t>(std::min(seconds, longest)) * abi::nanoseconds_per_second +
         static_cast<uint64_t>(nanoseconds);
}

void perform_system_call(System& system) {
  Call call{system};
  Result result;
  try {
    result = handler_of(system.hart.registers[isa::a7])(call);
  } catch (const Failure& failure) {
    result = -failure.error;
  }
  if (result) system.hart.registers[isa::a0] = static_cast<uint64_t>(*result);
}

}  // namespace tdsim::guest
