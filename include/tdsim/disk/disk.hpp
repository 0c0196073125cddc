// The files and streams outside the simulator. Whatever a guest does to them is a Call, so a Disk that wraps the
// real one can log the call, or keep it from taking effect.
#pragma once

#include <array>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace tdsim::disk {

/// An open file. The real disk's handles are the host's file descriptors.
enum class Handle : int64_t { none = -1 };

/// A name in an open directory. A symbolic link is never followed. If `name` is empty, it means the open file itself.
struct Name {
  Handle handle = Handle::none;
  std::string name;

  bool operator==(const Name&) const = default;
};

/// Most operations are the Linux call of that name, with the host's flags. The comments list a Call's `numbers`.
/// Logs hold these values, so new ones go at the end.
enum class Operation : uint8_t {
  // These give a handle, and the file's Status.
  start,             ///< Opens the directory at a host path. In the reply, its real path follows the Status.
  descend,           ///< Opens a path of several directories, or fails with ENOSYS to have them opened one by one.
  open,              ///< flags, mode, whether the file is new
  make_memory_file,  ///< flags
  close,

  status,     ///< Gives a Status.
  access,     ///< mode
  read_link,  ///< Gives the target.
  path,       ///< Gives the absolute name.
  list,       ///< Gives the names in a directory, each ended by a null.

  // Transfers go on until all is done or the input ends. A file that is not regular may take an offset of -1.
  read,          ///< size, offset
  write,         ///< offset
  append,        ///< Gives the new size too.
  seek,          ///< offset, whence. Only for a file that is not regular.
  read_stream,   ///< size. The handle is one of the host's descriptors, whatever the disk.
  write_stream,  ///< The handle is a host descriptor here too.

  truncate,  ///< size
  allocate,  ///< mode, offset, size. Gives the new size too.
  synchronize,
  lock,     ///< operation: flock
  control,  ///< command, argument: fcntl. `data` is a struct flock if it takes one, and is given back.

  make_node,      ///< mode, which may be a directory's
  symbolic_link,  ///< The second name is the target.
  link,           ///< The second name is the new one.
  unlink,         ///< flags
  rename,         ///< flags
  change_mode,    ///< mode
  set_times,      ///< `data` is two timespecs.
};

struct Call {
  Operation operation = Operation::close;
  Name first;
  std::array<int64_t, 3> numbers{};
  std::span<const std::byte> data;
  Name second;
};

class LargeInput;

/// Where in one of the host's files some bytes were found.
struct Origin {
  std::string path;
  uint64_t offset = 0;
  std::shared_ptr<LargeInput> input;  ///< Null for most files.
};

struct Reply {
  /// As a Linux system call's: negative for an error.
  int64_t result = 0;
  std::vector<std::byte> data;
  /// Set only for large reads. The guest never sees it, but a rank that has the same file need not be sent the data.
  std::optional<Origin> origin;

  template <class T>
  static Reply with(int64_t result, const T& value) {
    const auto bytes = std::as_bytes(std::span(&value, 1));
    return {result, {bytes.begin(), bytes.end()}};
  }
  static Reply with_text(std::string_view text) {
    const auto bytes = std::as_bytes(std::span(text));
    return {std::ssize(text), {bytes.begin(), bytes.end()}};
  }

  /// Reads a T from the start of the data. Returns a default T if the data is too short.
  template <class T>
  T value() const {
    T item{};
    if (data.size() >= sizeof item) std::memcpy(static_cast<void*>(&item), data.data(), sizeof item);
    return item;
  }
  std::string text(size_t from = 0) const {
    return from < data.size() ? std::string(reinterpret_cast<const char*>(&data[from]), data.size() - from) : "";
  }
};

struct Identity {
  uint64_t device = 0;
  uint64_t inode = 0;

  auto operator<=>(const Identity&) const = default;
};

/// The file systems that describe the simulator, and so are not for guests.
enum class System : uint32_t { ordinary, proc, sys };

/// Logs hold this struct as raw bytes, so its layout must not change.
struct Status {
  Identity identity;
  uint64_t special_device = 0;
  int64_t size = 0;
  std::array<int64_t, 2> modified{};  ///< Seconds and nanoseconds.
  uint32_t mode = 0;
  uint32_t links = 0;
  uint32_t is_own = 0;  ///< Whether the user who runs the simulator owns the file.
  System system = System::ordinary;
};

class Disk {
 public:
  Disk() = default;
  Disk(const Disk&) = delete;
  Disk& operator=(const Disk&) = delete;
  virtual ~Disk() = default;

  /// Throws Error if the host's disk is full, since the guest's behaviour must not depend on that. Closing never
  /// throws.
  virtual Reply perform(const Call& call) = 0;
};

std::unique_ptr<Disk> make_real_disk();

}  // namespace tdsim::disk
