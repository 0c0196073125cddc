#include "tdsim/support/mapping.hpp"

#include <sys/mman.h>

#include <cerrno>
#include <fstream>
#include <string>
#include <system_error>

#include "tdsim/support/error.hpp"

namespace tdsim {

Mapping::Mapping(size_t size, int protection)
    : data_(
          static_cast<std::byte*>(mmap(nullptr, size, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0))),
      size_(size) {
  if (data_ == MAP_FAILED) {
    throw Error("cannot reserve {} MiB of address space: {}; lift any limit on virtual memory (ulimit -v unlimited)",
                size >> 20, std::generic_category().message(errno));
  }
}

Mapping::~Mapping() { munmap(data_, size_); }

void Mapping::protect(size_t offset, size_t length, int protection) {
  if (mprotect(data_ + offset, length, protection) != 0) {
    throw Error("the host refused memory to the guest: {}; raise vm.max_map_count or the limit on data (ulimit -d)",
                std::generic_category().message(errno));
  }
}

void Mapping::prefer_huge_pages(size_t offset, size_t length) { madvise(data_ + offset, length, MADV_HUGEPAGE); }

void Mapping::discard(size_t offset, size_t length) { madvise(data_ + offset, length, MADV_DONTNEED); }

// Not from getrusage, which includes what the launcher had before it became this program.
size_t peak_resident_bytes() {
  std::ifstream status("/proc/self/status");
  size_t kibibytes = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:") status >> kibibytes;
  }
  return kibibytes << 10;
}

}  // namespace tdsim
