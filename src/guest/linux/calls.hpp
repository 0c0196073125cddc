// System calls. Each family has a file, which ends with the table of its numbers.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "linux/system.hpp"

namespace tdsim::guest {

/// A system call in progress.
struct Call : System {
  uint64_t number(size_t index) const { return hart.registers[isa::a0 + index]; }
  int64_t offset(size_t index) const { return static_cast<int64_t>(number(index)); }
  /// An argument of type int, such as a descriptor or flags.
  int64_t integer(size_t index) const { return static_cast<int32_t>(number(index)); }
  Address address(size_t index) const { return Address(number(index)); }
  std::string path(size_t index) const { return read_path(address(index)); }
  bool is_null(size_t index) const { return number(index) == 0; }

  /// A struct timespec in nanoseconds. Centuries are cut short, so that sums cannot overflow.
  uint64_t duration(size_t index) const;
};

/// What goes into a0. Empty if the call has blocked, or has set the registers itself.
using Result = std::optional<int64_t>;

struct SystemCall {
  uint64_t number;
  Result (*perform)(Call&);
};

/// For calls that have nothing to do here, or that always fail.
template <int64_t Value>
Result always(Call& /*call*/) {
  return Value;
}

std::span<const SystemCall> identity_calls();
std::span<const SystemCall> io_calls();
std::span<const SystemCall> memory_calls();
std::span<const SystemCall> path_calls();
std::span<const SystemCall> signal_calls();
std::span<const SystemCall> thread_calls();
std::span<const SystemCall> time_calls();

/// Performs the call whose number is in a7.
void perform_system_call(System& system);

}  // namespace tdsim::guest
