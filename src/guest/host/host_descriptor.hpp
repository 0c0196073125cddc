// The simulator's own descriptors, and the results of its system calls on the guest's behalf.
#pragma once

#include <sys/stat.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>

#include "abi.hpp"

namespace tdsim::guest {

/// Passes on a result, or throws Failure. A full disk is the host's accident and no input, so it throws Error.
int64_t checked(int64_t host_result);

class HostDescriptor {
 public:
  /// Takes the result of a call such as open, and throws as `checked` does.
  explicit HostDescriptor(int host_result) : number_(static_cast<int>(checked(host_result))) {}
  HostDescriptor(HostDescriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  HostDescriptor& operator=(HostDescriptor&&) = delete;
  ~HostDescriptor();

  int number() const { return number_; }
  struct stat status() const;
  /// A link that leads to this very file, whatever has become of its name.
  std::string magic_link() const { return "/proc/self/fd/" + std::to_string(number_); }
  std::string path() const;

  // These go on until all is done or the input ends, so that the guest cannot tell how the bytes arrived. A negative
  // offset means the file's own position.

  Answer read(size_t size, int64_t offset) const;
  int64_t write(std::span<const std::byte> data, int64_t offset) const;

 private:
  std::optional<Origin> origin_at(int64_t offset) const;

  int number_;
};

std::string read_host_link(int directory, const std::string& name);

}  // namespace tdsim::guest
