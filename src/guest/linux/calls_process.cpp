// System calls that replace the program, or change the process's limits and attributes.
#include <fcntl.h>
#include <fmt/format.h>
#include <linux/prctl.h>
#include <sys/resource.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "linux/calls.hpp"
#include "linux/executable.hpp"
#include "linux/loader.hpp"
#include "linux/mappings.hpp"

namespace tdsim::guest {
namespace {

/// Reads a null-terminated array of strings.
std::vector<std::string> strings_at(const Call& call, Address array) {
  // Linux's MAX_ARG_STRLEN.
  constexpr size_t max_length = 32 * page_size;
  std::vector<std::string> strings;
  for (uint64_t size = 0; array != Address(0); array += sizeof(Address)) {
    const auto address = call.get<Address>(array);
    if (address == Address(0)) break;
    strings.push_back(call.read_text(address, max_length));
    size += strings.back().size() + 1 + sizeof(Address);
    if (strings.back().size() == max_length || size > call.kernel.stack.size()) throw Failure{E2BIG};
  }
  return strings;
}

Result execute(Call& call, const std::string& path, size_t arguments) {
  Command command{strings_at(call, call.address(arguments)), strings_at(call, call.address(arguments + 1))};
  if (command.arguments.empty()) command.arguments.emplace_back();
  try {
    replace_program(call, path, std::move(command));
    return std::nullopt;
  } catch (const Unrunnable& refusal) {
    if (refusal.is_worth_a_warning) call.warn(fmt::format("the guest could not start a program: {}", refusal.what()));
    return -refusal.error;
  }
}

Result execve(Call& call) { return execute(call, call.path(0), 1); }

Result execveat(Call& call) {
  const std::string path = call.path(1);
  if (path.empty() && (call.integer(4) & AT_EMPTY_PATH) == 0) return -ENOENT;
  if (call.integer(0) == AT_FDCWD || path.starts_with('/')) return execute(call, path, 2);
  return execute(call, fmt::format("/proc/self/fd/{}{}{}", call.integer(0), path.empty() ? "" : "/", path), 2);
}

/// Compilers raise their own stack limit before they recurse deeply. The stack grows as far as the room below it
/// allows.
void grow_stack(Call& call, uint64_t size) {
  Range& stack = call.kernel.stack;
  const uint64_t max_size = layout::stack_top - layout::anywhere.end - layout::stack_guard;
  const Range added{stack.end - align_down(std::min(size, max_size), page_size), stack.begin};
  const std::optional<Region> bottom = call.memory.regions().at(stack.begin);
  if (added.empty() || !bottom || !call.memory.regions().is_free(added)) return;
  call.memory.map({added, bottom->protection});
  stack.begin = added.begin;
}

Result change_limit(Call& call, int64_t resource, Address wanted, Address old) {
  if (static_cast<size_t>(resource) >= call.kernel.limits.size()) return -EINVAL;
  Limit& limit = call.kernel.limits[static_cast<size_t>(resource)];
  const Limit before = limit;
  if (wanted != Address(0)) {
    const auto after = call.get<Limit>(wanted);
    if (after.soft > after.hard) return -EINVAL;
    if (after.hard > before.hard) return -EPERM;
    limit = after;
    if (resource == RLIMIT_NOFILE) call.ask({Service::limit_descriptors, {static_cast<int64_t>(limit.soft)}});
    if (resource == RLIMIT_STACK) grow_stack(call, limit.soft);
  }
  call.put_unless_null(old, before);
  return 0;
}

Result getrlimit(Call& call) { return change_limit(call, call.integer(0), Address(0), call.address(1)); }
Result setrlimit(Call& call) { return change_limit(call, call.integer(0), call.address(1), Address(0)); }

Result prlimit(Call& call) {
  if (call.integer(0) != 0 && call.integer(0) != process_id) return -ESRCH;
  return change_limit(call, call.integer(1), call.address(2), call.address(3));
}

// These are newer than the headers of some hosts.
constexpr int64_t set_tagged_address_control = 55, get_tagged_address_control = 56, set_vector_control = 69,
                  get_vector_control = 70;

/// The control word has a bit that lets system calls take tagged addresses, and from bit 24 up the length of a tag. As
/// in Linux, that is rounded up to one that the hart has.
Result control_pointer_masking(Call& call) {
  using isa::operator""_ext;
  if (!call.hart.isa.extensions.has("supm"_ext)) return -EINVAL;
  bool& passes_tags = call.thread().passes_tagged_addresses;
  if (call.integer(0) == get_tagged_address_control)
    return std::countl_zero(call.hart.address_mask) << 24 | (passes_tags ? 1 : 0);
  const uint64_t length = call.number(1) >> 24;
  const uint64_t flags = call.number(1) & low_bits(24);
  if (length > 16 || flags > 1 || (flags == 1 && length == 0)) return -EINVAL;
  call.hart.address_mask = ~uint64_t{0} >> (length == 0 ? 0 : length <= 7 ? 7 : 16);
  passes_tags = flags == 1;
  return 0;
}

/// The vector unit is on for every thread, and Linux lets none turn its own off.
Result control_vector_unit(Call& call) {
  constexpr uint64_t off = 1, on = 2;
  if (call.hart.isa.vector_length == 0) return -EINVAL;
  if (call.integer(0) == get_vector_control) return on;
  if (call.number(1) > 0x1f || (call.number(1) & 3) == 3) return -EINVAL;
  if ((call.number(1) >> 2 & 3) == off)
    call.warn("the guest asked that its next program have no vector unit, and it will have one");
  return (call.number(1) & 3) == off ? -EPERM : 0;
}

Result prctl(Call& call) {
  std::string& name = call.thread().name;
  switch (call.integer(0)) {
    case PR_SET_NAME: name = call.read_text(call.address(1), max_thread_name); return 0;
    case PR_GET_NAME: {
      std::array<char, max_thread_name + 1> padded{};
      std::ranges::copy(name, padded.begin());
      call.put(call.address(1), padded);
      return 0;
    }
    case set_tagged_address_control:
    case get_tagged_address_control: return control_pointer_masking(call);
    case set_vector_control:
    case get_vector_control: return control_vector_unit(call);
    case PR_GET_DUMPABLE: return 1;
    case PR_GET_TIMERSLACK: return 50'000;
    case PR_CAPBSET_READ:
    case PR_GET_NO_NEW_PRIVS:
    case PR_GET_THP_DISABLE:
    case PR_SET_CHILD_SUBREAPER:
    case PR_SET_DUMPABLE:
    case PR_SET_NO_NEW_PRIVS:
    case PR_SET_PDEATHSIG:
    case PR_SET_THP_DISABLE:
    case PR_SET_TIMERSLACK: return 0;
    default: return -EINVAL;
  }
}

constexpr auto process_table = std::to_array<SystemCall>({
    {95, always<-ECHILD>},  // waitid
    {163, getrlimit},
    {164, setrlimit},
    {167, prctl},
    {221, execve},
    {260, always<-ECHILD>},  // wait4
    {261, prlimit},
    {281, execveat},
    {434, always<-ENOSYS>},  // pidfd_open, which libraries try and do without
});

}  // namespace

std::span<const SystemCall> process_calls() { return process_table; }

}  // namespace tdsim::guest
