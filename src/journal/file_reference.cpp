#include "tdsim/journal/file_reference.hpp"

#include <fcntl.h>
#include <unistd.h>
#include <xxhash.h>

#include <filesystem>
#include <utility>

namespace tdsim::journal {

FileReference FileReference::of(std::span<const std::byte> bytes, const guest::Origin& origin) {
  return {{origin.path, origin.offset}, bytes.size(), XXH3_64bits(bytes.data(), bytes.size())};
}

bool FileReference::look_up(std::byte* bytes) const {
  if (std::error_code error; !std::filesystem::is_regular_file(origin.path, error)) return false;
  const int file = open(origin.path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return false;
  const ssize_t count = pread(file, bytes, size, static_cast<off_t>(origin.offset));
  close(file);
  return std::cmp_equal(count, size) && XXH3_64bits(bytes, size) == hash;
}

}  // namespace tdsim::journal
