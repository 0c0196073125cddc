// System calls. Each family has a file, which ends with the table of its numbers.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "linux/system.hpp"

namespace tdsim::guest {

/// What goes into a0. Empty if the call has blocked, or has set the registers itself.
using Result = std::optional<int64_t>;

/// A system call in progress.
struct Call : System {
  uint64_t number(size_t index) const { return hart.registers[isa::a0 + index]; }
  int64_t offset(size_t index) const { return static_cast<int64_t>(number(index)); }
  /// An argument of type int, such as a descriptor or flags.
  int64_t integer(size_t index) const { return static_cast<int32_t>(number(index)); }
  /// Like `integer`, but fails with EINVAL if any bit outside `known` is set.
  int64_t flags(size_t index, int64_t known) const;
  Address address(size_t index) const { return untagged(Address(number(index))); }
  std::string path(size_t index) const { return read_path(address(index)); }
  bool is_null(size_t index) const { return number(index) == 0; }
  /// A struct timespec, in nanoseconds.
  uint64_t duration(size_t index) const { return get<abi::Timespec>(address(index)).time(); }

  /// The descriptor in the first argument. After `retain_descriptor`, it names the same file until the call is over.
  int64_t descriptor() const { return thread().progress.retained.value_or(integer(0)); }
  void retain_descriptor() const;
  /// When a call that may be retried is to give up. The timeout counts from its first attempt.
  uint64_t time_limit(std::optional<uint64_t> timeout) const;
  /// Returns an answer's result. On success, also copies its data to an address in the guest.
  Result deliver(const Answer& answer, Address address) const;
};

struct SystemCall {
  uint64_t number;
  Result (*perform)(Call&);
};

/// For calls that have nothing to do here, or that always fail.
template <int64_t Value>
Result always(Call& /*call*/) {
  return Value;
}

std::span<const SystemCall> descriptor_calls();
std::span<const SystemCall> futex_calls();
std::span<const SystemCall> identity_calls();
std::span<const SystemCall> memory_calls();
std::span<const SystemCall> path_calls();
std::span<const SystemCall> polling_calls();
std::span<const SystemCall> process_calls();
std::span<const SystemCall> segment_calls();
std::span<const SystemCall> signal_calls();
std::span<const SystemCall> socket_calls();
std::span<const SystemCall> thread_calls();
std::span<const SystemCall> time_calls();
std::span<const SystemCall> transfer_calls();

/// Performs the call whose number is in a7.
void perform_system_call(const System& system);

}  // namespace tdsim::guest
