#include "host/file_system.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <climits>
#include <cstdio>
#include <optional>
#include <string_view>
#include <system_error>
#include <utility>

#include "tdsim/support/error.hpp"

namespace tdsim::guest {
namespace {

int host_open_flags(int64_t flags) {
  constexpr std::array<std::pair<int64_t, int>, 8> meanings{{{abi::open_create, O_CREAT},
                                                             {abi::open_exclusive, O_EXCL},
                                                             {abi::open_truncate, O_TRUNC},
                                                             {abi::open_append, O_APPEND},
                                                             {abi::open_directory, O_DIRECTORY},
                                                             {abi::open_no_follow, O_NOFOLLOW},
                                                             {abi::open_path, O_PATH},
                                                             {abi::open_temporary, O_TMPFILE}}};
  int result = static_cast<int>(flags & abi::open_access) | O_CLOEXEC | O_NOCTTY;
  for (const auto& [guest, host] : meanings) result |= (flags & guest) != 0 ? host : 0;
  return result;
}

/// Paths that describe the simulator or its host. Those that a guest needs, the kernel makes up.
bool is_hidden(const std::string& path) {
  const std::string normal = std::filesystem::path(path).lexically_normal().string() + "/";
  constexpr std::array hidden{
      "/proc/", "/sys/", "/dev/fd/", "/dev/tty/", "/etc/ld.so.cache/", "/etc/ld.so.preload/", "/etc/localtime/"};
  return std::ranges::any_of(hidden, [&](const char* prefix) { return normal.starts_with(prefix); });
}

/// The guest's descriptor that a path such as /dev/stdout stands for.
std::optional<int64_t> descriptor_named(std::string_view path) {
  constexpr std::array<std::string_view, 3> streams{"/dev/stdin", "/dev/stdout", "/dev/stderr"};
  if (const auto* stream = std::ranges::find(streams, path); stream != streams.end()) return stream - streams.begin();
  for (const std::string_view directory : {"/dev/fd/", "/proc/self/fd/"}) {
    int64_t number = 0;
    if (!path.starts_with(directory)) continue;
    const auto [end, error] = std::from_chars(path.data() + directory.size(), path.data() + path.size(), number);
    if (error == std::errc() && end == path.data() + path.size()) return number;
  }
  return std::nullopt;
}

Answer text_answer(std::string_view text) {
  const auto bytes = std::as_bytes(std::span(text));
  return {static_cast<int64_t>(text.size()), {bytes.begin(), bytes.end()}};
}

Answer read_link(int directory, const char* path) {
  std::array<char, PATH_MAX> target{};
  const int64_t size = result_of(readlinkat(directory, path, target.data(), target.size()));
  return size < 0 ? Answer{size} : text_answer({target.data(), static_cast<size_t>(size)});
}

std::string name_of_descriptor(int descriptor) { return "/proc/self/fd/" + std::to_string(descriptor); }

}  // namespace

FileSystem::FileSystem(const Surroundings& surroundings, Descriptors& descriptors, FileFacts& facts)
    : descriptors_(descriptors), facts_(facts) {
  std::error_code error;
  if (!surroundings.sysroot.empty()) {
    sysroot_ = std::filesystem::canonical(surroundings.sysroot, error);
    if (error || !std::filesystem::is_directory(sysroot_, error)) {
      throw Error("the sysroot {} is not a directory; give the one that holds lib/ld-linux-riscv64-lp64d.so.1",
                  surroundings.sysroot.string());
    }
  }
  if (const int64_t result = change_directory({AT_FDCWD, surroundings.working_directory}); result != 0) {
    throw Error("cannot open the working directory: {}", std::generic_category().message(static_cast<int>(-result)));
  }
}

FileSystem::Place FileSystem::locate(int64_t directory, const std::string& path) const {
  if (!path.starts_with('/')) {
    if (directory == AT_FDCWD) return {working_directory_->host_descriptor(), path};
    const std::shared_ptr<OpenFile> file = descriptors_.find(directory);
    return {file ? file->host_descriptor() : -1, path};
  }
  const std::string inside = sysroot_.string() + path;
  if (!sysroot_.empty() && path != "/" && faccessat(AT_FDCWD, inside.c_str(), F_OK, AT_SYMLINK_NOFOLLOW) == 0) {
    return {AT_FDCWD, inside};
  }
  return {AT_FDCWD, is_hidden(path) ? "/proc/self/hidden" : path};  // Nothing has that name, or can be given it.
}

int64_t FileSystem::open(const Place& place, const Request& request) {
  const int64_t flags = request.numbers[1];
  if (const std::optional<int64_t> named = descriptor_named(request.path)) {
    std::shared_ptr<OpenFile> file = descriptors_.find(*named);
    return file ? descriptors_.add(std::move(file), flags) : -ENOENT;
  }
  const bool is_new = (flags & abi::open_create) != 0 && faccessat(place.directory, place.name(), F_OK, 0) != 0;
  const mode_t mode = static_cast<mode_t>(request.numbers[2]) & 07777 & ~creation_mask_;
  const int descriptor = openat(place.directory, place.name(), host_open_flags(flags), mode);
  if (descriptor < 0) return -errno;
  if (is_new) fchmod(descriptor, mode);  // The simulator's own mask is not the guest's.
  if (is_new || (flags & abi::open_truncate) != 0) facts_.note_change(descriptor, "", abi::Timespec::of(request.time));

  const bool is_random = request.path == "/dev/urandom" || request.path == "/dev/random";
  constexpr int64_t passing = abi::open_create | abi::open_exclusive | abi::open_truncate | abi::open_close_on_exec;
  return descriptors_.add(
      std::make_shared<OpenFile>(descriptor, is_random ? OpenFile::Type::random : OpenFile::Type::ordinary,
                                 (flags & ~passing) | abi::open_large_file),
      flags);
}

Answer FileSystem::status(const Place& place, const Request& request) {
  auto flags = static_cast<int>(request.numbers[1]);
  const bool of_descriptor = request.path.empty() && (flags & AT_EMPTY_PATH) != 0;
  const std::shared_ptr<OpenFile> file =
      descriptors_.find(of_descriptor ? request.numbers[0] : descriptor_named(request.path).value_or(-1));
  if (file && file->type() == OpenFile::Type::stream) {
    const abi::Timespec time = abi::Timespec::of(abi::start_of_time);
    return {0, abi::to_bytes(abi::Stat{.device = 2,
                                       .inode = 1 + static_cast<uint64_t>(file->flags() & abi::open_access),
                                       .mode = S_IFIFO | 0600,
                                       .accessed = time,
                                       .modified = time,
                                       .changed = time})};
  }
  struct stat status {};
  const int result =
      file ? fstat(file->host_descriptor(), &status) : fstatat(place.directory, place.name(), &status, flags);
  return result != 0 ? Answer{-errno} : Answer{0, abi::to_bytes(facts_.describe(status))};
}

Answer FileSystem::real_path(const Place& place) const {
  const int descriptor = openat(place.directory, place.name(), O_PATH | O_CLOEXEC);
  if (descriptor < 0) return {-errno};
  const OpenFile file(descriptor, OpenFile::Type::ordinary, abi::open_path);
  return read_link(AT_FDCWD, name_of_descriptor(descriptor).c_str());
}

int64_t FileSystem::change_directory(const Place& place) {
  const int descriptor = openat(place.directory, place.name(), O_PATH | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return -errno;
  working_directory_ = std::make_unique<OpenFile>(descriptor, OpenFile::Type::ordinary, abi::open_path);
  return 0;
}

int64_t FileSystem::set_times(const Place& place, const Request& request) {
  const std::array<timespec, 2> times{timespec{0, UTIME_OMIT}, timespec{request.numbers[2], request.numbers[3]}};
  if (utimensat(place.directory, place.name(), times.data(), static_cast<int>(request.numbers[1])) != 0) return -errno;
  if (times[1].tv_nsec == UTIME_OMIT) return 0;
  facts_.note_change(place.directory, place.name(),
                     times[1].tv_nsec == UTIME_NOW ? abi::Timespec::of(request.time)
                                                   : abi::Timespec{times[1].tv_sec, times[1].tv_nsec});
  return 0;
}

template <class Remove>
int64_t FileSystem::removing(const Place& place, Remove remove) {
  struct stat status {};
  const bool existed = fstatat(place.directory, place.name(), &status, AT_SYMLINK_NOFOLLOW) == 0;
  const int64_t result = result_of(remove());
  if (existed && result == 0) facts_.note_removal(status);
  return result;
}

Answer FileSystem::perform(const Request& request) {
  const Place place = locate(request.numbers[0], request.path);
  const auto second_place = [&] { return locate(request.numbers[1], request.second_path); };
  const auto number = [&](size_t index) { return static_cast<int>(request.numbers[index]); };
  const auto mode = static_cast<mode_t>(request.numbers[1]);

  switch (request.service) {
    case Service::open: return {open(place, request)};
    case Service::status: return status(place, request);
    case Service::access: return {result_of(faccessat(place.directory, place.name(), number(1), number(2)))};
    case Service::read_link: return read_link(place.directory, place.name());
    case Service::real_path: return real_path(place);
    case Service::make_directory:
      if (mkdirat(place.directory, place.name(), mode & ~creation_mask_) != 0) return {-errno};
      fchmodat(place.directory, place.name(), mode & ~creation_mask_, 0);
      return {};
    case Service::unlink: return {removing(place, [&] { return unlinkat(place.directory, place.name(), number(1)); })};
    case Service::rename: {
      const Place to = second_place();
      const auto flags = static_cast<unsigned>(number(2));
      return {removing(to, [&] { return renameat2(place.directory, place.name(), to.directory, to.name(), flags); })};
    }
    case Service::link: {
      const Place to = second_place();
      return {result_of(linkat(place.directory, place.name(), to.directory, to.name(), number(2)))};
    }
    case Service::symbolic_link:
      return {result_of(symlinkat(request.second_path.c_str(), place.directory, place.name()))};
    case Service::change_mode:
      return {result_of((number(2) & AT_EMPTY_PATH) != 0 ? fchmod(place.directory, mode)
                                                         : fchmodat(place.directory, place.name(), mode, 0))};
    case Service::set_times: return {set_times(place, request)};
    case Service::change_directory: return {change_directory(place)};
    case Service::set_creation_mask: return {std::exchange(creation_mask_, static_cast<mode_t>(number(0)) & 0777)};
    default: return {-ENOSYS};
  }
}

}  // namespace tdsim::guest
