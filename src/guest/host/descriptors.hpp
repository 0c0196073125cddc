// The guest's descriptor table. No number that the guest can name is a descriptor of the simulator's.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <vector>

#include "host/open_file.hpp"

namespace tdsim::guest {

/// What cannot be done throws Failure, as the system call would fail.
class Descriptors {
 public:
  struct Entry {
    std::shared_ptr<OpenFile> file;  ///< Null if the descriptor is not open.
    bool closes_on_exec = false;
  };

  const std::vector<Entry>& entries() const { return entries_; }
  std::shared_ptr<OpenFile> find(int64_t descriptor) const;
  Entry& entry(int64_t descriptor);
  /// Refuses a descriptor that only holds a path.
  std::shared_ptr<OpenFile> at(int64_t descriptor);
  /// Fails with `error` if the file is of another kind.
  template <class Kind>
  std::shared_ptr<Kind> as(int64_t descriptor, int error) {
    std::shared_ptr<Kind> file = std::dynamic_pointer_cast<Kind>(at(descriptor));
    if (!file) throw Failure{error};
    return file;
  }

  /// The lowest free number from `least` up.
  int64_t next_free(int64_t least = 0) const;
  /// Of the flags, only close-on-exec matters.
  int64_t add(std::shared_ptr<OpenFile> file, int64_t flags, int64_t least = 0);
  int64_t duplicate(int64_t descriptor, int64_t copy, int64_t flags);
  void close(int64_t descriptor);
  void close_range(int64_t first, int64_t last, bool only_on_exec);
  void close_on_exec();
  void set_limit(int64_t count) { limit_ = count; }

  /// A call that waits keeps its file, even if another thread closes the descriptor or gives its number to another.
  /// The pin is found and closed like a descriptor.
  int64_t pin(int64_t descriptor);
  std::vector<int64_t> find_stirred();
  /// The earliest of any open file.
  uint64_t next_alarm() const;

 private:
  struct Pin {
    Entry entry;
    uint64_t wakeups = 0;
  };

  std::map<int64_t, Pin> pins_;
  int64_t next_pin_ = int64_t{1} << 32;
  std::vector<Entry> entries_;
  int64_t lowest_free_ = 0;  ///< No number below it is free.
  int64_t limit_ = abi::descriptor_limit;
};

}  // namespace tdsim::guest
