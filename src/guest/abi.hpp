// The constants and structures of Linux on RISC-V that both the kernel and the host need.
//
// Error and signal numbers, and the AT_, F_, S_ and POLL constants, are the same on every 64-bit host that tdsim
// builds on, so those come from the host's headers. Flags for open are not.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <vector>

namespace tdsim::guest::abi {

inline constexpr int64_t open_access = 03, open_read_only = 0, open_write_only = 01, open_read_write = 02,
                         open_create = 0100, open_exclusive = 0200, open_truncate = 01000, open_append = 02000,
                         open_nonblocking = 04000, open_large_file = 0100000, open_directory = 0200000,
                         open_no_follow = 0400000, open_close_on_exec = 02000000, open_path = 010000000,
                         open_temporary = 020000000;

inline constexpr uint32_t user_id = 1000;
inline constexpr int64_t descriptor_limit = 1024;

inline constexpr uint64_t nanoseconds_per_second = 1'000'000'000;
/// The guest's wall clock starts at the beginning of 2025, in UTC.
inline constexpr uint64_t start_of_time = 1'735'689'600 * nanoseconds_per_second;

struct Timespec {
  int64_t seconds = 0;
  int64_t nanoseconds = 0;

  static Timespec of(uint64_t time) {
    return {static_cast<int64_t>(time / nanoseconds_per_second), static_cast<int64_t>(time % nanoseconds_per_second)};
  }
};

struct Stat {
  uint64_t device = 0;
  uint64_t inode = 0;
  uint32_t mode = 0;
  uint32_t links = 1;
  uint32_t user = user_id;
  uint32_t group = user_id;
  uint64_t special_device = 0;
  uint64_t padding = 0;
  int64_t size = 0;
  int64_t block_size = 4096;
  int64_t blocks = 0;
  Timespec accessed;
  Timespec modified;
  Timespec changed;
  uint64_t unused = 0;
};
static_assert(sizeof(Stat) == 128);

struct PollEntry {
  int32_t descriptor = 0;
  int16_t wanted = 0;
  int16_t ready = 0;
};

template <class T>
std::span<const std::byte> bytes_of(const T& value) {
  return std::as_bytes(std::span(&value, 1));
}

template <class T>
std::vector<std::byte> to_bytes(const T& value) {
  return {bytes_of(value).begin(), bytes_of(value).end()};
}

template <class T>
T from_bytes(std::span<const std::byte> bytes) {
  T value{};
  std::memcpy(&value, bytes.data(), sizeof value);
  return value;
}

}  // namespace tdsim::guest::abi
