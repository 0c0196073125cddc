#include "tdsim/support/mapping.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <span>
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

size_t Mapping::resident_bytes(size_t offset, size_t length) const {
  constexpr size_t page = 4096;
  std::array<unsigned char, 1 << 16> pages{};
  size_t resident = 0;
  for (size_t done = 0; done < length; done += pages.size() * page) {
    const size_t count = std::min(pages.size(), (length - done) / page);
    if (mincore(data_ + offset + done, count * page, pages.data()) != 0) continue;
    for (const unsigned char state : std::span(pages).first(count)) resident += (state & 1U) * page;
  }
  return resident;
}

}  // namespace tdsim
