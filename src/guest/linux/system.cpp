#include "linux/system.hpp"

#include <climits>

namespace tdsim::guest {

Answer System::ask(Request request) const {
  request.time = abi::start_of_time + hart.time();
  return host.perform(request, kernel.bookmark);
}

std::vector<std::byte> System::draw_random(size_t size) const {
  std::vector<std::byte> bytes(size);
  for (std::byte& byte : bytes) byte = static_cast<std::byte>(mix(kernel.random_bytes_drawn++, 0) >> 24);
  return bytes;
}

std::span<const std::byte> System::view(Address address, uint64_t size) const {
  const auto bytes = memory.view(address, size);
  if (!bytes) throw Failure{EFAULT};
  return *bytes;
}

void System::write(Address address, std::span<const std::byte> bytes) const {
  if (!memory.write(address, bytes)) throw Failure{EFAULT};
}

std::string System::read_path(Address address) const {
  std::string path;
  for (char letter = 0; path.size() < PATH_MAX; path.push_back(letter)) {
    if (!memory.load(address + path.size(), letter)) throw Failure{EFAULT};
    if (letter == '\0') return path;
  }
  throw Failure{ENAMETOOLONG};
}

}  // namespace tdsim::guest
