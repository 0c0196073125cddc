// Keeps two runs from writing to one directory, on any hosts that share it.
//
// NFS and Lustre refuse or ignore locks, depending on how they are mounted, but creating a file that must not exist is
// atomic on both. So the lock is a file that names its owner. A run that is killed leaves it behind. On the owner's
// host its death is plain to see. For other hosts the owner keeps rewriting the file, and is taken for dead once that
// stops.
#pragma once

#include <chrono>
#include <filesystem>
#include <string>
#include <thread>

namespace tdsim::report {

class DirectoryLock {
 public:
  /// Waits so long for a living owner to leave. Throws Error.
  DirectoryLock(const std::filesystem::path& directory, std::chrono::milliseconds patience);
  DirectoryLock(const DirectoryLock&) = delete;
  DirectoryLock& operator=(const DirectoryLock&) = delete;
  ~DirectoryLock();

 private:
  void take(std::chrono::milliseconds patience);
  bool try_to_create();
  void rewrite_until(const std::stop_token& stop) const;

  std::filesystem::path path_;
  std::string owner_;
  int file_ = -1;
  int directory_ = -1;
  std::jthread heartbeat_;
};

}  // namespace tdsim::report
