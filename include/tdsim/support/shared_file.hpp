// Memory that the processes of one host share.
#pragma once

#include <cstddef>
#include <cstdint>

namespace tdsim {

/// A sparse file of zeros that lies in memory. It is in no directory, so nothing is left behind however a run ends, and
/// the size of /dev/shm does not limit it. Another process opens it through /proc, for as long as its maker keeps it.
class SharedFile {
 public:
  struct Name {
    int process = 0;
    int descriptor = 0;

    void serialize(auto& archive, unsigned /*version*/) { archive& process& descriptor; }
  };

  /// Whether this process can make and map files of hundreds of GiB, and lets others open them.
  static bool is_supported();
  /// A hash that is equal in two processes of a host if they can open each other's files.
  static uint64_t domain();

  // These two throw Error.
  explicit SharedFile(size_t size);
  explicit SharedFile(Name name);
  SharedFile(const SharedFile&) = delete;
  SharedFile& operator=(const SharedFile&) = delete;
  ~SharedFile();

  Name name() const;
  int descriptor() const { return descriptor_; }
  /// Gives whole pages back to the host. They read as zeros again, in every process.
  void discard(size_t offset, size_t length) const;

 private:
  int descriptor_;
};

}  // namespace tdsim
