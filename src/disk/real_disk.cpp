#include <dirent.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <linux/openat2.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <cerrno>
#include <climits>
#include <cstdio>
#include <map>
#include <system_error>

#include "tdsim/disk/disk.hpp"
#include "tdsim/disk/large_input.hpp"
#include "tdsim/support/error.hpp"
#include "tdsim/support/logging.hpp"

namespace tdsim::disk {
namespace {

/// A read of at least this many bytes reports its Origin, which costs a few more system calls.
constexpr int64_t min_size_for_origin = 32 << 10;
constexpr int directory_flags = O_PATH | O_DIRECTORY | O_CLOEXEC;

int64_t result_of(int64_t host_result) {
  if (host_result >= 0) return host_result;
  if (errno != ENOSPC && errno != EDQUOT) return -errno;
  throw Error("cannot write the guest's files or output: {}; free some space, and run again",
              std::generic_category().message(errno));
}

int number_of(Handle handle) { return static_cast<int>(handle); }

/// Arguments for the *at calls. An open file is named by its link in /proc/self/fd, which is the only symbolic link
/// that the host may follow.
struct AtPath {
  explicit AtPath(const Name& name)
      : is_open_file(name.name.empty()),
        directory(is_open_file ? AT_FDCWD : number_of(name.handle)),
        text(is_open_file ? "/proc/self/fd/" + std::to_string(number_of(name.handle)) : name.name) {}

  const char* path() const { return text.c_str(); }
  int at_flags() const { return is_open_file ? 0 : AT_SYMLINK_NOFOLLOW; }
  int open_flags() const { return O_CLOEXEC | O_NOCTTY | (is_open_file ? 0 : O_NOFOLLOW); }

  bool is_open_file;
  int directory;
  std::string text;
};

Reply read_link(int directory, const char* name) {
  std::array<char, PATH_MAX> target{};
  const int64_t size = result_of(readlinkat(directory, name, target.data(), target.size()));
  return size < 0 ? Reply{size} : Reply::with_text({target.data(), static_cast<size_t>(size)});
}

Reply path_of(Handle handle) { return read_link(AT_FDCWD, AtPath({handle}).path()); }

/// Repeats a read or write until all is done, the input ends or it fails. It waits if the descriptor would block.
template <class Transfer>
int64_t transfer_all(int descriptor, int16_t event, size_t size, Transfer transfer) {
  size_t done = 0;
  while (true) {
    const int64_t result = transfer(done);
    if (result < 0 && (errno == EAGAIN || errno == EINTR)) {
      pollfd entry{descriptor, event, 0};
      poll(&entry, 1, -1);
      continue;
    }
    if (result <= 0) return done == 0 ? result_of(result) : static_cast<int64_t>(done);
    done += static_cast<size_t>(result);
    if (done == size) return static_cast<int64_t>(done);
  }
}

/// Gives reads their origins, and sees that the guest changes no large input before that has been copied.
class Origins {
 public:
  Reply add_to(Reply reply, int file, int64_t offset) {
    if (reply.result < min_size_for_origin) return reply;
    if (offset < 0) offset = lseek(file, 0, SEEK_CUR) - reply.result;
    struct stat status {};
    if (offset < 0 || fstat(file, &status) != 0 || !S_ISREG(status.st_mode) || status.st_nlink == 0) return reply;
    reply.origin = {path_of(Handle{file}).text(), static_cast<uint64_t>(offset)};
    if (status.st_size >= LargeInput::min_size)
      reply.origin->input = large_input({status.st_dev, status.st_ino}, file, reply.origin->path);
    return reply;
  }

  void before(const Call& call) {
    if (large_inputs_.empty() || !may_change_contents(call)) return;
    const AtPath at(call.first);
    struct stat status {};
    if (fstatat(at.directory, at.path(), &status, at.at_flags()) != 0) return;
    if (const auto found = large_inputs_.find({status.st_dev, status.st_ino}); found != large_inputs_.end())
      found->second->copy_aside();
  }

 private:
  static constexpr size_t max_large_inputs = 32;

  /// A new time of modification looks like such a change too.
  static bool may_change_contents(const Call& call) {
    switch (call.operation) {
      using enum Operation;
      case open: return (call.numbers[0] & O_TRUNC) != 0;
      case write:
      case append:
      case write_stream:
      case truncate:
      case allocate:
      case set_times: return true;
      default: return false;
    }
  }

  /// It opens the file anew, since a duplicate would keep the guest's flock alive.
  std::shared_ptr<LargeInput> large_input(Identity identity, int file, const std::string& path) {
    if (!large_inputs_.contains(identity)) {
      const int own =
          large_inputs_.size() < max_large_inputs ? open(AtPath({Handle{file}}).path(), O_RDONLY | O_CLOEXEC) : -1;
      if (own < 0) return nullptr;
      large_inputs_[identity] = std::make_shared<LargeInput>(own, path);
    }
    return large_inputs_[identity]->can_keep() ? large_inputs_[identity] : nullptr;
  }

  std::map<Identity, std::shared_ptr<LargeInput>> large_inputs_;
};

Reply read_all(int file, size_t size, int64_t offset) {
  Reply reply{0, std::vector<std::byte>(size)};
  reply.result = transfer_all(file, POLLIN, size, [&](size_t done) {
    std::byte* into = reply.data.data() + done;
    return offset < 0 ? read(file, into, size - done)
                      : pread(file, into, size - done, offset + static_cast<int64_t>(done));
  });
  reply.data.resize(static_cast<size_t>(std::max<int64_t>(reply.result, 0)));
  return reply;
}

int64_t write_all(int file, std::span<const std::byte> data, int64_t offset) {
  return transfer_all(file, POLLOUT, data.size(), [&](size_t done) {
    const std::span<const std::byte> rest = data.subspan(done);
    return offset < 0 ? write(file, rest.data(), rest.size())
                      : pwrite(file, rest.data(), rest.size(), offset + static_cast<int64_t>(done));
  });
}

Reply with_size(int64_t result, int file) { return Reply::with<int64_t>(result, lseek(file, 0, SEEK_END)); }

Reply list(int directory) {
  std::string names;
  alignas(dirent64) std::array<char, 16384> buffer{};
  lseek(directory, 0, SEEK_SET);
  // The C library has a wrapper only from 2.30 on.
  while (const int64_t size = result_of(syscall(SYS_getdents64, directory, buffer.data(), buffer.size()))) {
    if (size < 0) return {size};
    for (int64_t offset = 0; offset < size;) {
      const auto* entry = reinterpret_cast<const dirent64*>(buffer.data() + offset);
      names.append(entry->d_name).push_back('\0');
      offset += entry->d_reclen;
    }
  }
  return Reply::with_text(names);
}

Reply control(int file, int command, int64_t argument, std::span<const std::byte> data) {
  Reply reply{0, {data.begin(), data.end()}};
  reply.result = result_of(data.empty() ? fcntl(file, command, argument) : fcntl(file, command, reply.data.data()));
  return reply;
}

/// Sets the mode again after creating the node, since the simulator's umask must not apply to the guest.
int64_t make_node(const AtPath& at, mode_t mode) {
  const int64_t result = result_of(S_ISDIR(mode) ? mkdirat(at.directory, at.path(), mode & 07777)
                                                 : mknodat(at.directory, at.path(), mode, 0));
  struct stat made {};
  if (result < 0 || fstatat(at.directory, at.path(), &made, AT_SYMLINK_NOFOLLOW) != 0) return result;
  // A directory takes on its parent's set-group-ID bit.
  fchmodat(at.directory, at.path(), (mode & 07777) | (S_ISDIR(mode) ? made.st_mode & S_ISGID : 0), 0);
  return result;
}

Reply change_name(const Call& call) {
  const AtPath at(call.first);
  const AtPath second(call.second);
  const int directory = at.directory;
  const auto number = static_cast<unsigned>(call.numbers[0]);
  switch (call.operation) {
    case Operation::make_node: return {make_node(at, number)};
    case Operation::symbolic_link: return {result_of(symlinkat(call.second.name.c_str(), directory, at.path()))};
    case Operation::link:
      return {result_of(
          linkat(directory, at.path(), second.directory, second.path(), at.is_open_file ? AT_SYMLINK_FOLLOW : 0))};
    case Operation::unlink: return {result_of(unlinkat(directory, at.path(), static_cast<int>(number)))};
    case Operation::rename:
      return {result_of(renameat2(directory, at.path(), second.directory, second.path(), number))};
    case Operation::change_mode: return {result_of(fchmodat(directory, at.path(), number, 0))};
    case Operation::set_times: {
      std::array<timespec, 2> times{};
      std::memcpy(times.data(), call.data.data(), sizeof times);
      return {result_of(utimensat(directory, at.path(), times.data(), at.at_flags()))};
    }
    default: return {-ENOSYS};
  }
}

class RealDisk final : public Disk {
 public:
  Reply perform(const Call& call) override {
    const int file = number_of(call.first.handle);
    const char* name = call.first.name.c_str();
    const auto [first, second, third] = call.numbers;
    origins_.before(call);
    switch (call.operation) {
      case Operation::start: return start(name);
      case Operation::descend: return descend(file, name);
      case Operation::open:
        return open(AtPath(call.first), static_cast<int>(first), static_cast<mode_t>(second), third);
      case Operation::make_memory_file: return opened(memfd_create(name, MFD_CLOEXEC | static_cast<unsigned>(first)));
      case Operation::close: close(file); return {};

      case Operation::status: return status(call.first);
      case Operation::access: {
        const AtPath at(call.first);
        return {result_of(faccessat(at.directory, at.path(), static_cast<int>(first), 0))};
      }
      case Operation::read_link: return read_link(file, name);
      case Operation::path: return path_of(call.first.handle);
      case Operation::list: return list(file);

      case Operation::read: return origins_.add_to(read_all(file, static_cast<size_t>(first), second), file, second);
      case Operation::write: return {write_all(file, call.data, first)};
      case Operation::append: return with_size(write_all(file, call.data, -1), file);
      case Operation::seek: return {result_of(lseek(file, first, static_cast<int>(second)))};
      case Operation::read_stream: return origins_.add_to(read_stream(file, static_cast<size_t>(first)), file, -1);
      case Operation::write_stream: return {write_all(file, call.data, -1)};

      case Operation::truncate: return {result_of(ftruncate(file, first))};
      case Operation::allocate:
        return with_size(result_of(fallocate(file, static_cast<int>(first), second, third)), file);
      case Operation::synchronize: return {result_of(fsync(file))};
      case Operation::lock: return {result_of(flock(file, static_cast<int>(first)))};
      case Operation::control: return control(file, static_cast<int>(first), second, call.data);
      default: return change_name(call);
    }
  }

 private:
  /// Every rank stands still while a stream has nothing to read, so the log must show that.
  static Reply read_stream(int file, size_t size) {
    pollfd input{file, POLLIN, 0};
    if (logging::is_enabled(logging::Level::info) && poll(&input, 1, 100) == 0)
      logging::info("waits for the guest's stdin");
    return read_all(file, size, -1);
  }

  Reply opened(int host_result) {
    if (host_result < 0) return {result_of(host_result)};
    Reply reply = status({Handle{host_result}});
    if (reply.result < 0) close(host_result);
    if (reply.result == 0) reply.result = host_result;
    return reply;
  }

  Reply start(const char* path) {
    Reply reply = opened(::open(path, directory_flags));
    const Reply real_path = reply.result < 0 ? Reply() : path_of(Handle{reply.result});
    reply.data.insert(reply.data.end(), real_path.data.begin(), real_path.data.end());
    return reply;
  }

  /// Fails with ENOSYS if the path has a symbolic link or a mount point, or if the host's kernel lacks openat2.
  Reply descend(int directory, const char* path) {
    const open_how how{.flags = directory_flags, .resolve = RESOLVE_NO_SYMLINKS | RESOLVE_NO_XDEV};
    const auto number = static_cast<int>(syscall(SYS_openat2, directory, path, &how, sizeof how));
    return number >= 0 || errno == ENOENT ? opened(number) : Reply{-ENOSYS};
  }

  Reply open(const AtPath& at, int flags, mode_t mode, int64_t is_new) {
    const int file = openat(at.directory, at.path(), flags | at.open_flags(), mode);
    if (file >= 0 && is_new != 0) fchmod(file, mode);
    return opened(file);
  }

  Reply status(const Name& name) {
    struct stat found {};
    if (fstatat(number_of(name.handle), name.name.c_str(), &found, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH) != 0)
      return {-errno};
    return Reply::with(0, Status{.identity = {found.st_dev, found.st_ino},
                                 .special_device = found.st_rdev,
                                 .size = found.st_size,
                                 .modified = {found.st_mtim.tv_sec, found.st_mtim.tv_nsec},
                                 .mode = found.st_mode,
                                 .links = static_cast<uint32_t>(found.st_nlink),
                                 .is_own = found.st_uid == user_ ? 1U : 0U,
                                 .system = system_of(name, found.st_dev)});
  }

  System system_of(const Name& name, dev_t device) {
    if (const auto known = systems_.find(device); known != systems_.end()) return known->second;
    const AtPath at(name);
    const int file = openat(at.directory, at.path(), O_PATH | at.open_flags());
    struct statfs system {};
    const bool is_known = fstatfs(file, &system) == 0;
    close(file);
    if (!is_known) return System::ordinary;
    if (system.f_type == PROC_SUPER_MAGIC) return systems_[device] = System::proc;
    return systems_[device] = system.f_type == SYSFS_MAGIC ? System::sys : System::ordinary;
  }

  uid_t user_ = geteuid();
  std::map<dev_t, System> systems_;
  Origins origins_;
};

}  // namespace

std::unique_ptr<Disk> make_real_disk() { return std::make_unique<RealDisk>(); }

}  // namespace tdsim::disk
