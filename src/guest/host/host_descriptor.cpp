#include "host/host_descriptor.hpp"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <system_error>

#include "tdsim/support/error.hpp"

namespace tdsim::guest {
namespace {

constexpr int64_t much_data = 32 << 10;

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
    if (result <= 0) return done == 0 ? checked(result) : static_cast<int64_t>(done);
    done += static_cast<size_t>(result);
    if (done == size) return static_cast<int64_t>(done);
  }
}

}  // namespace

int64_t checked(int64_t host_result) {
  if (host_result >= 0) return host_result;
  if (errno != ENOSPC && errno != EDQUOT) throw Failure{errno};
  throw Error("cannot write the guest's files or output: {}; free some space, and run again",
              std::generic_category().message(errno));
}

HostDescriptor::~HostDescriptor() {
  if (number_ >= 0) close(number_);
}

struct stat HostDescriptor::status() const {
  struct stat status {};
  checked(fstat(number_, &status));
  return status;
}

std::string HostDescriptor::path() const { return read_host_link(AT_FDCWD, magic_link()); }

Answer HostDescriptor::read(size_t size, int64_t offset) const {
  Answer answer{0, std::vector<std::byte>(size)};
  answer.result = transfer_all(number_, POLLIN, size, [&](size_t done) {
    std::byte* into = answer.data.data() + done;
    return offset < 0 ? ::read(number_, into, size - done)
                      : pread(number_, into, size - done, offset + static_cast<int64_t>(done));
  });
  answer.data.resize(static_cast<size_t>(answer.result));
  if (answer.result >= much_data)
    answer.origin = origin_at(offset >= 0 ? offset : lseek(number_, 0, SEEK_CUR) - answer.result);
  return answer;
}

std::optional<Origin> HostDescriptor::origin_at(int64_t offset) const {
  const struct stat facts = status();
  if (offset < 0 || !S_ISREG(facts.st_mode) || facts.st_nlink == 0) return std::nullopt;
  try {
    return Origin{path(), static_cast<uint64_t>(offset)};
  } catch (const Failure&) {
    return std::nullopt;
  }
}

int64_t HostDescriptor::write(std::span<const std::byte> data, int64_t offset) const {
  return transfer_all(number_, POLLOUT, data.size(), [&](size_t done) {
    const std::span<const std::byte> rest = data.subspan(done);
    return offset < 0 ? ::write(number_, rest.data(), rest.size())
                      : pwrite(number_, rest.data(), rest.size(), offset + static_cast<int64_t>(done));
  });
}

std::string read_host_link(int directory, const std::string& name) {
  std::array<char, PATH_MAX> target{};
  const int64_t size = checked(readlinkat(directory, name.c_str(), target.data(), target.size()));
  return {target.data(), static_cast<size_t>(size)};
}

}  // namespace tdsim::guest
