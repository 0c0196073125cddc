#include "host/host_file.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <utility>

namespace tdsim::guest {
namespace {

enum Device : unsigned { zero = 5, full = 7, random = 8, urandom = 9 };

std::vector<std::string> read_names(int directory) {
  std::vector<std::string> names;
  alignas(dirent64) std::array<char, 16384> buffer{};
  lseek(directory, 0, SEEK_SET);
  while (const int64_t size = checked(getdents64(directory, buffer.data(), buffer.size()))) {
    for (int64_t offset = 0; offset < size;) {
      const auto* entry = reinterpret_cast<const dirent64*>(buffer.data() + offset);
      names.emplace_back(entry->d_name);
      offset += entry->d_reclen;
    }
  }
  return names;
}

}  // namespace

HostFile::HostFile(World& world, HostDescriptor descriptor, int64_t flags)
    : OpenFile(flags),
      world_(world),
      descriptor_(std::make_shared<HostDescriptor>(std::move(descriptor))),
      host_status_(descriptor_->status()),
      facts_(world.facts.of(host_status_)) {}

bool HostFile::is_device(unsigned minor_number) const {
  return S_ISCHR(host_status_.st_mode) && host_status_.st_rdev == makedev(1, minor_number);
}

bool HostFile::is_zero_device() const { return is_device(zero); }

void HostFile::set_flags(int64_t flags) {
  OpenFile::set_flags(flags);
  fcntl(number(), F_SETFL, (flags & abi::open_append) != 0 ? O_APPEND : 0);
}

Answer HostFile::read(size_t size, int64_t offset) {
  if (!is_device(Device::random) && !is_device(urandom)) return descriptor_->read(size, offset);
  Answer answer{static_cast<int64_t>(size), std::vector<std::byte>(size)};
  for (std::byte& byte : answer.data) byte = static_cast<std::byte>(mix(world_.random_bytes_drawn++, 1) >> 24);
  return answer;
}

int64_t HostFile::write(std::span<const std::byte> data, int64_t offset) {
  if (is_device(full)) throw Failure{ENOSPC};  // The guest asked for it, and no disk is full.
  const int64_t written = descriptor_->write(data, offset);
  if (written > 0 && is_regular()) facts_.note_write(world_.time());
  return written;
}

int64_t HostFile::seek(int64_t offset, int whence) {
  if (S_ISDIR(host_status_.st_mode)) return listing_.seek(offset, whence);
  if (is_regular() && (whence == SEEK_DATA || whence == SEEK_HOLE)) {
    // Where the holes are depends on the host's file system, so there are none.
    const int64_t size = descriptor_->status().st_size;
    if (offset < 0 || offset >= size) throw Failure{ENXIO};
    return checked(lseek(number(), whence == SEEK_DATA ? offset : size, SEEK_SET));
  }
  return checked(lseek(number(), offset, whence));
}

Answer HostFile::list(size_t size) {
  if (!S_ISDIR(host_status_.st_mode)) throw Failure{ENOTDIR};
  const auto status_of = [this](const std::string& name) -> std::optional<abi::Stat> {
    struct stat status {};
    if (fstatat(number(), name.c_str(), &status, AT_SYMLINK_NOFOLLOW) != 0 && errno == ENOENT) return std::nullopt;
    return world_.facts.describe(status);
  };
  return listing_.next(
      size, [this] { return read_names(number()); }, status_of);
}

int64_t HostFile::unread() {
  if (!is_regular()) throw Failure{ENOTTY};
  return descriptor_->status().st_size - seek(0, SEEK_CUR);
}

/// The host's descriptor may stay open, for a duplicate or a mapping.
void HostFile::note_close() {
  if ((flags() & abi::open_path) != 0 || !std::exchange(facts_.has_process_lock, false)) return;
  struct flock everything {};
  everything.l_type = F_UNLCK;
  fcntl(number(), F_SETLK, &everything);
}

Stream::Stream(int guest_number, int host_number)
    : OpenFile(guest_number == STDIN_FILENO ? abi::open_read_only : abi::open_write_only),
      descriptor_(fcntl(host_number, F_DUPFD_CLOEXEC, 3)),
      inode_(static_cast<uint64_t>(guest_number) + 1) {}

Answer Stream::read(size_t size, int64_t offset) {
  ++transfers_;
  return descriptor_.read(size, offset);
}

int64_t Stream::write(std::span<const std::byte> data, int64_t offset) {
  ++transfers_;
  return descriptor_.write(data, offset);
}

}  // namespace tdsim::guest
