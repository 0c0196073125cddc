#include "host/file_facts.hpp"

#include <fcntl.h>
#include <unistd.h>

namespace tdsim::guest {

FileFacts::Facts& FileFacts::facts_of(const struct stat& status) {
  Facts& facts = known_[{status.st_dev, status.st_ino}];
  if (facts.inode == 0) facts.inode = next_inode_++;
  return facts;
}

abi::Stat FileFacts::describe(const struct stat& status) {
  const Facts& facts = facts_of(status);
  const bool is_directory = S_ISDIR(status.st_mode);
  const uint32_t owner = status.st_uid == geteuid() ? abi::user_id : 0;
  const int64_t size = is_directory ? 4096 : status.st_size;
  // The time of a directory or a device tells only when something on the host last happened to it.
  const abi::Timespec time = facts.modified.value_or(S_ISREG(status.st_mode) && status.st_nlink > 0
                                                         ? abi::Timespec{status.st_mtim.tv_sec, status.st_mtim.tv_nsec}
                                                         : abi::Timespec::of(abi::start_of_time));
  return {.device = 1,
          .inode = facts.inode,
          .mode = status.st_mode,
          .links = is_directory ? 1 : static_cast<uint32_t>(status.st_nlink),
          .user = owner,
          .group = owner,
          .special_device = status.st_rdev,
          .size = size,
          .blocks = (size + 4095) / 4096 * 8,
          .accessed = time,
          .modified = time,
          .changed = time};
}

void FileFacts::note_change(int directory, const char* path, abi::Timespec time) {
  struct stat status {};
  if (fstatat(directory, path, &status, AT_EMPTY_PATH) == 0) facts_of(status).modified = time;
}

void FileFacts::note_removal(const struct stat& status) {
  if (status.st_nlink <= 1 || S_ISDIR(status.st_mode)) known_.erase({status.st_dev, status.st_ino});
}

}  // namespace tdsim::guest
