#include "tdsim/guest/local_host.hpp"

#include <set>
#include <utility>

#include "host/descriptor_services.hpp"
#include "host/file_system.hpp"

namespace tdsim::guest {
namespace {

class LocalHost : public Host {
 public:
  explicit LocalHost(Surroundings surroundings)
      : world_{surroundings.disk, surroundings.revision},
        file_system_(surroundings, world_, descriptors_, held_),
        warn_(std::move(surroundings.warn)) {
    const bool names_file = !surroundings.input_file.empty() && surroundings.revision != Revision::first;
    const std::shared_ptr<OpenFile> input = names_file ? file_system_.open_input(surroundings.input_file) : nullptr;
    if (input) descriptors_.add(input, 0);
    for (int number = input ? 1 : 0; number < std::ssize(surroundings.streams); ++number)
      descriptors_.add(std::make_shared<Stream>(world_, number, surroundings.streams[static_cast<size_t>(number)]), 0);
  }

  Answer perform(const Request& request, Bookmark& /*bookmark*/) override {
    world_.request = &request;
    if (request.service == Service::warn) {
      if (warned_.insert(request.path).second) warn_(request.path);
      return {};
    }
    try {
      if (std::optional<Answer> answer = serve_descriptors(world_, descriptors_)) return std::move(*answer);
      if (std::optional<Answer> answer = held_.serve(request, descriptors_)) return std::move(*answer);
      return file_system_.serve(request);
    } catch (const Failure& failure) {
      return {-failure.error};
    }
  }

 private:
  World world_;
  Descriptors descriptors_;
  HeldFiles held_;
  FileSystem file_system_;
  std::function<void(const std::string&)> warn_;
  std::set<std::string> warned_;
};

}  // namespace

std::unique_ptr<Host> make_local_host(Surroundings surroundings) {
  return std::make_unique<LocalHost>(std::move(surroundings));
}

}  // namespace tdsim::guest
