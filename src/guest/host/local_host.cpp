#include "tdsim/guest/local_host.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <set>
#include <utility>

#include "host/descriptors.hpp"
#include "host/file_facts.hpp"
#include "host/file_system.hpp"

namespace tdsim::guest {
namespace {

class LocalHost : public Host {
 public:
  explicit LocalHost(Surroundings surroundings)
      : file_system_(surroundings, descriptors_, facts_), warn_(std::move(surroundings.warn)) {
    int64_t access = abi::open_read_only;
    for (const int stream : surroundings.streams) {
      descriptors_.add(std::make_shared<OpenFile>(fcntl(stream, F_DUPFD_CLOEXEC, 3), OpenFile::Type::stream,
                                                  std::exchange(access, abi::open_write_only)),
                       0);
    }
  }

  Answer perform(const Request& request, Bookmark& /*bookmark*/) override {
    const auto [first, second, third, fourth] = request.numbers;
    switch (request.service) {
      case Service::warn:
        if (warned_.insert(request.path).second) warn_(request.path);
        return {};
      case Service::open_text: return {open_text(request.data, first)};
      case Service::close: return {descriptors_.close(first)};
      case Service::duplicate: return {descriptors_.duplicate(first, second, third)};
      case Service::control: return descriptors_.control(first, second, third, request.data);
      case Service::device_control: return descriptors_.device_control(first, second, third);
      case Service::pipe: return descriptors_.pipe(first);
      case Service::poll: return descriptors_.poll(request.data);
      case Service::write_back: return {write_back(*held_.at(static_cast<size_t>(first)), second, request.data)};
      case Service::read:
      case Service::write:
      case Service::seek:
      case Service::list_directory:
      case Service::truncate:
      case Service::allocate:
      case Service::lock:
      case Service::synchronize:
      case Service::hold: {
        const std::shared_ptr<OpenFile> file = descriptors_.find(first);
        return file ? perform_on(file, request) : Answer{-EBADF};
      }
      default: return file_system_.perform(request);
    }
  }

 private:
  Answer perform_on(const std::shared_ptr<OpenFile>& file, const Request& request) {
    const auto [descriptor, first, second, third] = request.numbers;
    const bool ordinary = file->type() == OpenFile::Type::ordinary;
    const int host_descriptor = file->host_descriptor();
    const auto changing = [&](int64_t result) {
      if (ordinary && result >= 0) facts_.note_change(host_descriptor, "", abi::Timespec::of(request.time));
      return Answer{result};
    };
    switch (request.service) {
      case Service::read: return file->read(static_cast<size_t>(first), second);
      case Service::write: return changing(file->write(request.data, first));
      case Service::seek: return {file->seek(first, static_cast<int>(second))};
      case Service::list_directory: return file->list(static_cast<size_t>(first), facts_);
      case Service::truncate: return changing(ordinary ? result_of(ftruncate(host_descriptor, first)) : -EINVAL);
      case Service::allocate:
        return changing(ordinary ? result_of(fallocate(host_descriptor, static_cast<int>(first), second, third))
                                 : -ESPIPE);
      case Service::lock: return {ordinary ? result_of(flock(host_descriptor, static_cast<int>(first))) : 0};
      case Service::synchronize: return {ordinary ? result_of(fsync(host_descriptor)) : -EINVAL};
      default:
        if ((file->flags() & abi::open_access) != abi::open_read_write) return {-EACCES};
        held_.push_back(file);
        return {static_cast<int64_t>(held_.size() - 1)};
    }
  }

  int64_t open_text(std::span<const std::byte> text, int64_t flags) {
    const int descriptor = memfd_create("tdsim", MFD_CLOEXEC);
    if (descriptor < 0) return -errno;
    auto file = std::make_shared<OpenFile>(descriptor, OpenFile::Type::ordinary, abi::open_read_only);
    if (pwrite(descriptor, text.data(), text.size(), 0) < 0) return -errno;
    return descriptors_.add(std::move(file), flags);
  }

  static int64_t write_back(OpenFile& file, int64_t offset, std::span<const std::byte> data) {
    struct stat status {};
    if (fstat(file.host_descriptor(), &status) != 0) return -errno;
    const auto room = static_cast<size_t>(std::max<int64_t>(status.st_size - offset, 0));
    return file.write(data.first(std::min(room, data.size())), offset);
  }

  Descriptors descriptors_;
  FileFacts facts_;
  FileSystem file_system_;
  std::vector<std::shared_ptr<OpenFile>> held_;
  std::function<void(const std::string&)> warn_;
  std::set<std::string> warned_;
};

}  // namespace

std::unique_ptr<Host> make_local_host(Surroundings surroundings) {
  return std::make_unique<LocalHost>(std::move(surroundings));
}

}  // namespace tdsim::guest
