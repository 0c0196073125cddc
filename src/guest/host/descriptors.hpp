// The guest's descriptor table. No number that the guest can name is a descriptor of the simulator's.
#pragma once

#include <cstdint>
#include <map>
#include <memory>

#include "host/open_file.hpp"

namespace tdsim::guest {

/// Results are those of the system calls.
class Descriptors {
 public:
  /// Null if the descriptor is not open.
  std::shared_ptr<OpenFile> find(int64_t descriptor) const;

  /// Takes the lowest free number from `least` up. Of the flags, only close-on-exec matters.
  int64_t add(std::shared_ptr<OpenFile> file, int64_t flags, int64_t least = 0);
  int64_t close(int64_t descriptor);
  int64_t duplicate(int64_t descriptor, int64_t copy, int64_t flags);
  Answer control(int64_t descriptor, int64_t command, int64_t argument, std::span<const std::byte> lock);
  Answer device_control(int64_t descriptor, int64_t command, int64_t argument);
  Answer pipe(int64_t flags);
  Answer poll(std::span<const std::byte> entries) const;

 private:
  struct Entry {
    std::shared_ptr<OpenFile> file;
    bool close_on_exec = false;
  };
  std::map<int64_t, Entry> entries_;
};

}  // namespace tdsim::guest
