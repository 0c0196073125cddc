#include "host/open_file.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <filesystem>

#include "abi.hpp"
#include "host/file_facts.hpp"
#include "tdsim/support/bits.hpp"

namespace tdsim::guest {
namespace {

/// Repeats a read or a write until all is done, the input ends or it fails, so that the guest cannot tell how the
/// bytes arrived.
template <class Transfer>
int64_t transfer_all(int descriptor, int16_t event, size_t size, Transfer transfer) {
  size_t done = 0;
  while (done < size) {
    const int64_t result = result_of(transfer(done));
    if (result > 0) {
      done += static_cast<size_t>(result);
    } else if (result == -EAGAIN || result == -EINTR) {
      pollfd entry{descriptor, event, 0};
      poll(&entry, 1, -1);
    } else {
      return done == 0 ? result : static_cast<int64_t>(done);
    }
  }
  return static_cast<int64_t>(done);
}

int64_t read_names(int directory, std::vector<std::string>& names) {
  alignas(dirent64) std::array<char, 16384> buffer{};
  lseek(directory, 0, SEEK_SET);
  int64_t size = 0;
  while ((size = result_of(getdents64(directory, buffer.data(), buffer.size()))) > 0) {
    for (int64_t offset = 0; offset < size;) {
      const auto* entry = reinterpret_cast<const dirent64*>(buffer.data() + offset);
      names.emplace_back(entry->d_name);
      offset += entry->d_reclen;
    }
  }
  std::ranges::sort(names);
  return size;
}

/// The name follows the type at once.
struct DirectoryEntry {
  uint64_t inode;
  uint64_t next;
  uint16_t size;
  uint8_t type;
};
constexpr size_t name_offset = 19;

constexpr int64_t much_data = 32 << 10;

}  // namespace

int64_t result_of(int64_t host_result) { return host_result < 0 ? -errno : host_result; }

OpenFile::~OpenFile() { close(descriptor_); }

void OpenFile::set_flags(int64_t flags) {
  constexpr int64_t changeable = abi::open_append | abi::open_nonblocking;
  flags_ = (flags_ & ~changeable) | (flags & changeable);
  if (type_ == Type::ordinary) fcntl(descriptor_, F_SETFL, (flags & abi::open_append) != 0 ? O_APPEND : 0);
}

int64_t OpenFile::unless_waiting(int64_t result) const {
  return result == -EAGAIN && (flags_ & abi::open_nonblocking) == 0 ? must_wait : result;
}

Answer OpenFile::read(size_t size, int64_t offset) {
  if ((flags_ & abi::open_access) == abi::open_write_only) return {-EBADF};
  if (offset >= 0 && type_ == Type::stream) return {-ESPIPE};
  Answer answer{static_cast<int64_t>(size), std::vector<std::byte>(size)};
  const auto read_from = [&](size_t done) {
    std::byte* into = answer.data.data() + done;
    return offset < 0 ? ::read(descriptor_, into, size - done)
                      : pread(descriptor_, into, size - done, offset + static_cast<int64_t>(done));
  };
  if (type_ == Type::random) {
    for (std::byte& byte : answer.data) byte = static_cast<std::byte>(mix(cursor_++, 1) >> 24);
  } else if (type_ == Type::pipe) {
    answer.result = unless_waiting(result_of(read_from(0)));
  } else {
    answer.result = transfer_all(descriptor_, POLLIN, size, read_from);
  }
  answer.data.resize(static_cast<size_t>(std::max<int64_t>(answer.result, 0)));
  if (answer.result >= much_data && type_ != Type::random) {
    answer.origin = origin_at(offset >= 0 ? offset : lseek(descriptor_, 0, SEEK_CUR) - answer.result);
  }
  return answer;
}

std::optional<Origin> OpenFile::origin_at(int64_t offset) const {
  struct stat status {};
  if (offset < 0 || fstat(descriptor_, &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
  std::error_code error;
  const std::filesystem::path path =
      std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(descriptor_), error);
  return error ? std::nullopt : std::optional(Origin{path, static_cast<uint64_t>(offset)});
}

int64_t OpenFile::write(std::span<const std::byte> data, int64_t offset) {
  if ((flags_ & abi::open_access) == abi::open_read_only) return -EBADF;
  if (offset >= 0 && type_ == Type::stream) return -ESPIPE;
  const auto write_from = [&](size_t done) {
    return offset < 0
               ? ::write(descriptor_, data.data() + done, data.size() - done)
               : pwrite(descriptor_, data.data() + done, data.size() - done, offset + static_cast<int64_t>(done));
  };
  if (type_ == Type::pipe) return unless_waiting(result_of(write_from(0)));
  return transfer_all(descriptor_, POLLOUT, data.size(), write_from);
}

int64_t OpenFile::seek(int64_t offset, int whence) {
  if (type_ == Type::stream) return -ESPIPE;
  if (names_.empty()) return result_of(lseek(descriptor_, offset, whence));
  if (whence == SEEK_CUR) offset += static_cast<int64_t>(cursor_);
  if (offset < 0 || whence > SEEK_CUR) return -EINVAL;
  cursor_ = static_cast<size_t>(offset);
  if (offset == 0) names_.clear();
  return offset;
}

int16_t OpenFile::ready(int16_t wanted) const {
  if (type_ == Type::pipe) {
    pollfd entry{descriptor_, wanted, 0};
    poll(&entry, 1, 0);
    return entry.revents;
  }
  const int input = POLLIN | POLLRDNORM;
  const int output = POLLOUT | POLLWRNORM;
  const int one_way = (flags_ & abi::open_access) == abi::open_read_only ? input : output;
  return static_cast<int16_t>(wanted & (type_ == Type::stream ? one_way : input | output));
}

Answer OpenFile::list(size_t size, FileFacts& facts) {
  if (type_ != Type::ordinary) return {-ENOTDIR};
  if (const int64_t error = names_.empty() ? read_names(descriptor_, names_) : 0; error != 0) return {error};
  std::vector<std::byte> data;
  for (; cursor_ < names_.size(); ++cursor_) {
    const std::string& name = names_[cursor_];
    struct stat status {};
    if (fstatat(descriptor_, name.c_str(), &status, AT_SYMLINK_NOFOLLOW) != 0 && errno == ENOENT) continue;
    const DirectoryEntry entry{facts.describe(status).inode, cursor_ + 1,
                               static_cast<uint16_t>(align_up(name_offset + name.size() + 1, 8)),
                               static_cast<uint8_t>(IFTODT(status.st_mode))};
    const size_t start = data.size();
    if (start + entry.size > size) {
      if (start == 0) return {-EINVAL};
      break;
    }
    data.resize(start + entry.size);
    std::memcpy(&data[start], &entry, name_offset);
    std::memcpy(&data[start + name_offset], name.data(), name.size());
  }
  return {static_cast<int64_t>(data.size()), std::move(data)};
}

}  // namespace tdsim::guest
