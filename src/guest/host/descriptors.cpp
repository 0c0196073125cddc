#include "host/descriptors.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <utility>

#include "abi.hpp"

namespace tdsim::guest {

std::shared_ptr<OpenFile> Descriptors::find(int64_t descriptor) const {
  const auto entry = entries_.find(descriptor);
  return entry == entries_.end() ? nullptr : entry->second.file;
}

int64_t Descriptors::add(std::shared_ptr<OpenFile> file, int64_t flags, int64_t least) {
  if (least < 0 || least >= abi::descriptor_limit) return -EINVAL;
  while (entries_.contains(least)) ++least;
  if (least >= abi::descriptor_limit) return -EMFILE;
  entries_[least] = {std::move(file), (flags & abi::open_close_on_exec) != 0};
  return least;
}

int64_t Descriptors::close(int64_t descriptor) { return entries_.erase(descriptor) == 0 ? -EBADF : 0; }

int64_t Descriptors::duplicate(int64_t descriptor, int64_t copy, int64_t flags) {
  if (copy == descriptor) return -EINVAL;
  std::shared_ptr<OpenFile> file = find(descriptor);
  if (!file || copy < 0 || copy >= abi::descriptor_limit) return -EBADF;
  close(copy);
  return add(std::move(file), flags, copy);
}

Answer Descriptors::control(int64_t descriptor, int64_t command, int64_t argument, std::span<const std::byte> lock) {
  if (!entries_.contains(descriptor)) return {-EBADF};
  Entry& entry = entries_[descriptor];
  if (!lock.empty()) {
    auto region = abi::from_bytes<struct flock>(lock);
    const int64_t result = result_of(fcntl(entry.file->host_descriptor(), static_cast<int>(command), &region));
    return {result, abi::to_bytes(region)};
  }
  switch (command) {
    case F_DUPFD: return {add(entry.file, 0, argument)};
    case F_DUPFD_CLOEXEC: return {add(entry.file, abi::open_close_on_exec, argument)};
    case F_GETFD: return {entry.close_on_exec ? FD_CLOEXEC : 0};
    case F_SETFD: entry.close_on_exec = (argument & FD_CLOEXEC) != 0; return {};
    case F_GETFL: return {entry.file->flags()};
    case F_SETFL: entry.file->set_flags(argument); return {};
    default: return {-EINVAL};
  }
}

Answer Descriptors::device_control(int64_t descriptor, int64_t command, int64_t argument) {
  const std::shared_ptr<OpenFile> file = find(descriptor);
  if (!file) return {-EBADF};
  int unread = 0;
  switch (command) {
    case FIOCLEX:
    case FIONCLEX: return control(descriptor, F_SETFD, command == FIOCLEX ? FD_CLOEXEC : 0, {});
    case FIONBIO:
      file->set_flags((file->flags() & ~abi::open_nonblocking) | (argument != 0 ? abi::open_nonblocking : 0));
      return {};
    case FIONREAD:
      if (file->type() != OpenFile::Type::stream) ioctl(file->host_descriptor(), FIONREAD, &unread);
      return {0, abi::to_bytes(unread)};
    default: return {-ENOTTY};
  }
}

Answer Descriptors::pipe(int64_t flags) {
  std::array<int, 2> ends{};
  if (std::cmp_greater(entries_.size() + 2, abi::descriptor_limit)) return {-EMFILE};
  if (pipe2(ends.data(), O_NONBLOCK | O_CLOEXEC) != 0) return {-errno};
  int64_t access = abi::open_read_only;
  for (int& end : ends) {
    const int64_t status = std::exchange(access, abi::open_write_only) | (flags & abi::open_nonblocking);
    end = static_cast<int>(add(std::make_shared<OpenFile>(end, OpenFile::Type::pipe, status), flags));
  }
  return {0, abi::to_bytes(ends)};
}

Answer Descriptors::poll(std::span<const std::byte> entries) const {
  Answer answer{0, {entries.begin(), entries.end()}};
  for (size_t offset = 0; offset < entries.size(); offset += sizeof(abi::PollEntry)) {
    auto entry = abi::from_bytes<abi::PollEntry>(entries.subspan(offset));
    const std::shared_ptr<OpenFile> file = find(entry.descriptor);
    const int16_t if_closed = entry.descriptor < 0 ? 0 : POLLNVAL;
    entry.ready = file ? file->ready(entry.wanted) : if_closed;
    if (entry.ready != 0) ++answer.result;
    std::memcpy(&answer.data[offset], &entry, sizeof entry);
  }
  return answer;
}

}  // namespace tdsim::guest
