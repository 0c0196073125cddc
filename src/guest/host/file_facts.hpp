// What the guest is told about files, with the host's accidents left out.
#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <map>
#include <optional>
#include <utility>

#include "abi.hpp"

namespace tdsim::guest {

class FileFacts {
 public:
  /// Inodes are numbered as the guest first meets them. A file keeps its modification time, which is input, until the
  /// guest changes it.
  abi::Stat describe(const struct stat& status);

  /// Dates a file by the guest's clock. An empty path means the descriptor itself.
  void note_change(int directory, const char* path, abi::Timespec time);
  /// Takes the status from before a name was removed. The host may give the inode to the next new file.
  void note_removal(const struct stat& status);

 private:
  struct Facts {
    uint64_t inode = 0;
    std::optional<abi::Timespec> modified;
  };
  Facts& facts_of(const struct stat& status);

  std::map<std::pair<dev_t, ino_t>, Facts> known_;
  uint64_t next_inode_ = 16;  ///< Lower numbers are for the standard streams.
};

}  // namespace tdsim::guest
