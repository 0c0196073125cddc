// The one door between a guest and the world outside it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace tdsim::guest {

/// Most services are the Linux call of the same name, on the guest's descriptors and with its flags. The comments
/// give a request's numbers.
enum class Service : uint8_t {
  warn,               ///< Shows `path` to the user, once.
  open,               ///< directory, flags, mode
  open_text,          ///< flags. A file that holds `data`.
  close,              ///< descriptor
  duplicate,          ///< descriptor, new descriptor, flags
  control,            ///< descriptor, command, argument: fcntl
  device_control,     ///< descriptor, command: ioctl
  pipe,               ///< flags
  poll,               ///< `data` is an array of pollfd. Never waits.
  read,               ///< descriptor, size, offset or -1
  write,              ///< descriptor, offset or -1
  seek,               ///< descriptor, offset, whence
  list_directory,     ///< descriptor, size
  truncate,           ///< descriptor, size
  allocate,           ///< descriptor, mode, offset, size
  lock,               ///< descriptor, operation: flock
  synchronize,        ///< descriptor
  hold,               ///< descriptor. Keeps a file for a shared mapping, and gives a handle on it.
  write_back,         ///< handle, offset. Never lengthens the file.
  status,             ///< directory, flags. Gives a struct stat.
  access,             ///< directory, mode, flags
  read_link,          ///< directory
  real_path,          ///< The absolute name of `path`, as the guest would see it.
  make_directory,     ///< directory, mode
  unlink,             ///< directory, flags
  rename,             ///< directory, second directory, flags
  link,               ///< directory, second directory, flags
  symbolic_link,      ///< directory. `second_path` is the target.
  change_mode,        ///< directory, mode, flags
  set_times,          ///< directory, flags, seconds, nanoseconds of the modification time
  change_directory,   ///< directory, flags
  set_creation_mask,  ///< mask
};

struct Request {
  Service service;
  std::array<int64_t, 4> numbers{};
  std::string path;
  std::string second_path;
  std::span<const std::byte> data;
  /// The guest's wall clock, in nanoseconds, which dates the files that it changes.
  uint64_t time = 0;
};

/// Where in one of the host's files some bytes were found.
struct Origin {
  std::string path;
  uint64_t offset = 0;
};

struct Answer {
  /// As a Linux system call's: negative for an error.
  int64_t result = 0;
  std::vector<std::byte> data;
  /// Only for much data. It is no part of the answer, but may spare sending it.
  std::optional<Origin> origin;
};

/// The result of reading or writing a pipe that only another thread of the guest can make ready.
inline constexpr int64_t must_wait = -512;

/// How far a guest has come in its sequence of requests. It is part of the guest's state, and rewinds with it.
struct Bookmark {
  uint64_t offset = 0;
};

class Host {
 public:
  Host() = default;
  Host(const Host&) = delete;
  Host& operator=(const Host&) = delete;
  virtual ~Host() = default;

  virtual Answer perform(const Request& request, Bookmark& bookmark) = 0;
};

}  // namespace tdsim::guest
