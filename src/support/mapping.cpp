#include "tdsim/support/mapping.hpp"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <mutex>
#include <optional>
#include <set>
#include <span>
#include <system_error>
#include <utility>
#include <vector>

#include "tdsim/support/error.hpp"
#include "tdsim/support/shared_file.hpp"

namespace tdsim {
namespace {

constexpr int anonymous = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
constexpr size_t page = 4096;

std::optional<rlim_t> address_space_limit() {
  rlimit limit{};
  return getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY ? std::optional(limit.rlim_cur)
                                                                              : std::nullopt;
}

Error refusal(size_t size) {
  const std::string cause = std::generic_category().message(errno);
  std::string remedy = "raise vm.max_map_count or the limit on data (ulimit -d)";
  if (int mode = 0; std::ifstream("/proc/sys/vm/overcommit_memory") >> mode && mode == 2)
    remedy = "it does not overcommit (vm.overcommit_memory is 2), so put fewer ranks on each host";
  if (const std::optional<rlim_t> limit = address_space_limit())
    remedy = fmt::format("raise its limit of {} MiB on address space (ulimit -v)", *limit >> 20);
  return Error("the host refused {} MiB more memory: {}; {}", (size >> 20) + 1, cause, remedy);
}

/// Hands out address ranges for sparse mappings, between 16 and 64 TiB. Those are free because Linux puts programs and
/// mappings above 80 TiB, and works down from there.
class Windows {
 public:
  static constexpr size_t size = size_t{1} << 39;

  static std::byte* take() {
    const std::scoped_lock lock(mutex);
    for (uintptr_t start = uintptr_t{16} << 40; start < uintptr_t{64} << 40; start += size) {
      if (taken.insert(start).second) return reinterpret_cast<std::byte*>(start);  // NOLINT(performance-no-int-to-ptr)
    }
    throw refusal(size);
  }
  static void give_back(std::byte* start) {
    const std::scoped_lock lock(mutex);
    taken.erase(reinterpret_cast<uintptr_t>(start));
  }

 private:
  static inline std::mutex mutex;
  static inline std::set<uintptr_t> taken;
};

}  // namespace

Mapping::Mapping(size_t size, int protection, std::optional<size_t> aligned_offset)
    : size_(size), is_sparse_(protection == PROT_NONE && size <= Windows::size && address_space_limit()) {
  if (const long host_page = sysconf(_SC_PAGESIZE); host_page != page) {
    throw Error(
        "this host has pages of {} KiB, and a guest's memory needs 4 KiB; use a host or a kernel that has those",
        host_page >> 10);
  }
  const size_t spare = aligned_offset && !is_sparse_ ? host_huge_page_size : 0;
  data_ =
      is_sparse_ ? Windows::take() : static_cast<std::byte*>(mmap(nullptr, size + spare, protection, anonymous, -1, 0));
  if (data_ == MAP_FAILED) throw refusal(size);
  if (spare == 0) return;
  const size_t before = -(reinterpret_cast<uintptr_t>(data_) + *aligned_offset) % spare;
  munmap(std::exchange(data_, data_ + before), before);
  munmap(data_ + size, spare - before);
}

Mapping::~Mapping() {
  munmap(data_, size_);
  if (is_sparse_) Windows::give_back(data_);
}

void Mapping::share(size_t offset, size_t length, int protection, const SharedFile& file) {
  constexpr int flags = MAP_SHARED | MAP_FIXED | MAP_NORESERVE;
  if (mmap(data_ + offset, length, protection, flags, file.descriptor(), 0) == MAP_FAILED) throw refusal(length);
  // A core dump would read every page, and so make the host allocate them all.
  madvise(data_ + offset, length, MADV_DONTDUMP);
}

void Mapping::protect(size_t offset, size_t length, int protection) {
  if (is_sparse_) fill_holes(offset, offset + length);
  if (mprotect(data_ + offset, length, protection) != 0) throw refusal(length);
}

void Mapping::fill_holes(size_t begin, size_t end) {
  auto next = mapped_.upper_bound(begin);
  if (next != mapped_.end() && next->second <= begin && end <= next->first) return;
  for (size_t place = begin; place < end; place = next == mapped_.end() ? end : next++->first) {
    const size_t stop = next == mapped_.end() ? end : std::min(end, next->second);
    if (place < stop &&
        mmap(data_ + place, stop - place, PROT_NONE, anonymous | MAP_FIXED_NOREPLACE, -1, 0) != data_ + place)
      throw refusal(stop - place);
  }
  forget(begin, end);
  mapped_[end] = begin;
}

void Mapping::forget(size_t begin, size_t end) {
  auto next = mapped_.upper_bound(begin);
  if (next != mapped_.end() && next->second < begin) mapped_[begin] = next->second;
  while (next != mapped_.end() && next->first <= end) next = mapped_.erase(next);
  if (next != mapped_.end()) next->second = std::max(next->second, end);
}

void Mapping::release(size_t offset, size_t length) {
  if (is_sparse_ && munmap(data_ + offset, length) == 0) forget(offset, offset + length);
}

void Mapping::prefer_huge_pages(size_t offset, size_t length) { madvise(data_ + offset, length, MADV_HUGEPAGE); }

/// Linux has MADV_COLLAPSE from 6.1 on, and refuses it for a range without any page. A failure costs only time.
void Mapping::make_huge_page(size_t offset) {
  constexpr int populate_read = 22, collapse = 25;
  if (madvise(data_ + offset, page, populate_read) == 0) madvise(data_ + offset, host_huge_page_size, collapse);
}

void Mapping::discard(size_t offset, size_t length) { madvise(data_ + offset, length, MADV_DONTNEED); }

size_t Mapping::resident_bytes(size_t offset, size_t length) const {
  std::vector<unsigned char> pages(std::min<size_t>(length / page, 1 << 16));
  size_t resident = 0;
  for (size_t done = 0; done < length; done += pages.size() * page) {
    const size_t count = std::min(pages.size(), (length - done) / page);
    if (mincore(data_ + offset + done, count * page, pages.data()) != 0) continue;
    for (const unsigned char state : std::span(pages).first(count)) resident += (state & 1U) * page;
  }
  return resident;
}

}  // namespace tdsim
