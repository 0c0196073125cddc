// System calls that change the address space.
#include <fcntl.h>
#include <sys/mman.h>

#include <algorithm>

#include "linux/calls.hpp"
#include "linux/mappings.hpp"

namespace tdsim::guest {
namespace {

constexpr Protection any_protection = readable | writable | executable;

Address page_end(Address address) { return Address(align_up(address.value(), page_size)); }
int64_t as_result(Address address) { return static_cast<int64_t>(address.value()); }

bool fits(Address begin, uint64_t size) { return begin <= Memory::limit && size <= Memory::limit - begin; }

/// The whole pages that an address and a size name.
Range pages(Address begin, uint64_t size, int error_if_outside) {
  if (begin != page_end(begin)) throw Failure{EINVAL};
  if (!fits(begin, size)) throw Failure{error_if_outside};
  return {begin, page_end(begin + size)};
}

Range mapped_pages(const Call& call, int error_if_unmapped) {
  const Range range = pages(call.address(0), call.number(1), error_if_unmapped);
  if (!call.memory.regions().is_mapped(range)) throw Failure{error_if_unmapped};
  return range;
}

Range find_room(const Call& call, uint64_t size, bool for_file) {
  if (!fits(Address(0), size)) throw Failure{ENOMEM};
  size = align_up(size, page_size);
  std::optional<Address> begin = for_file ? call.memory.regions().find_gap(layout::files, size) : std::nullopt;
  if (!begin) begin = call.memory.regions().find_gap(layout::anywhere, size);
  if (!begin) throw Failure{ENOMEM};
  return {*begin, *begin + size};
}

Result brk(Call& call) {
  Range& heap = call.kernel.heap;
  const Address wanted = call.address(0);
  if (wanted < heap.begin || wanted > Memory::limit) return as_result(heap.end);
  const Range added{page_end(heap.end), page_end(wanted)};
  if (added.end < added.begin) call.memory.unmap({added.end, added.begin});
  if (!added.empty()) {
    if (!call.memory.regions().is_free(added)) return as_result(heap.end);
    call.memory.map({added, readable | writable});
  }
  heap.end = wanted;
  return as_result(wanted);
}

Range place_mapping(const Call& call, int64_t flags) {
  const Address hint = call.address(0);
  const uint64_t size = call.number(1);
  if ((flags & (MAP_FIXED | MAP_FIXED_NOREPLACE)) != 0) {
    const Range range = pages(hint, size, ENOMEM);
    if (hint < layout::lowest) throw Failure{EPERM};
    if ((flags & MAP_FIXED_NOREPLACE) != 0 && !call.memory.regions().is_free(range)) throw Failure{EEXIST};
    return range;
  }
  if (hint >= layout::lowest && hint == page_end(hint) && fits(hint, size)) {
    if (const Range range = pages(hint, size, ENOMEM); call.memory.regions().is_free(range)) return range;
  }
  return find_room(call, size, (flags & MAP_ANONYMOUS) == 0);
}

void map_file(Call& call, const Region& region, bool shared) {
  const int64_t descriptor = call.integer(4);
  const int64_t access = call.ask({Service::control, {descriptor, F_GETFL}}).result;
  if (access < 0) throw Failure{EBADF};
  const bool writes_back = shared && (access & abi::open_access) == abi::open_read_write;
  if (shared && !writes_back && (region.protection & writable) != 0) throw Failure{EACCES};

  call.memory.map({region, readable | writable, true});
  try {
    fill_from_file(call, region, descriptor, call.number(5));
  } catch (const Failure&) {
    call.memory.unmap(region);
    throw;
  }
  call.memory.protect(region, region.protection);
  if (writes_back && (region.protection & writable) != 0) {
    call.kernel.shared_files.push_back({region, call.ask({Service::hold, {descriptor}}).result, call.number(5)});
  }
}

Result mmap(Call& call) {
  const int64_t flags = call.integer(3);
  if (call.number(1) == 0 || (flags & (MAP_SHARED | MAP_PRIVATE)) == 0) return -EINVAL;
  if (call.offset(5) < 0 || call.number(5) % page_size != 0) return -EINVAL;
  const Region region{place_mapping(call, flags), static_cast<Protection>(call.number(2) & any_protection)};
  release_shared_files(call, region);
  if ((flags & MAP_ANONYMOUS) != 0) {
    call.memory.map(region);
  } else {
    map_file(call, region, (flags & MAP_SHARED) != 0);
  }
  return as_result(region.begin);
}

void release(Call& call, Range range) {
  release_shared_files(call, range);
  call.memory.unmap(range);
}

Result munmap(Call& call) {
  if (call.number(1) == 0) return -EINVAL;
  release(call, pages(call.address(0), call.number(1), EINVAL));
  return 0;
}

/// Copies only pages that hold something, so that the rest still cost nothing.
void move_mapping(Call& call, const Region& from, Range to) {
  release_shared_files(call, to);
  call.memory.map({to, readable | writable, from.from_file});
  call.memory.protect(from, readable);
  static constexpr std::array<std::byte, page_size> zeros{};
  for (uint64_t offset = 0; offset < std::min(from.size(), to.size()); offset += page_size) {
    const std::span<const std::byte> page = call.view(from.begin + offset, page_size);
    if (std::memcmp(page.data(), zeros.data(), page_size) != 0) call.write(to.begin + offset, page);
  }
  call.memory.protect(to, from.protection);
  release(call, from);
}

Result mremap(Call& call) {
  const Range range = mapped_pages(call, EFAULT);
  const uint64_t size = call.number(2);
  const int64_t flags = call.integer(3);
  if (range.empty() || size == 0 || flags == MREMAP_FIXED || (flags & ~(MREMAP_MAYMOVE | MREMAP_FIXED)) != 0)
    return -EINVAL;
  const Region first = call.memory.regions().within(range).front();
  const Region old{range, first.protection, first.from_file};

  if ((flags & MREMAP_FIXED) == 0 && fits(old.begin, size)) {
    const Range added{old.end, page_end(old.begin + size)};
    if (added.end < added.begin) release(call, {added.end, added.begin});
    if (added.empty()) return as_result(old.begin);
    if (call.memory.regions().is_free(added)) {
      call.memory.map({added, old.protection, old.from_file});
      return as_result(old.begin);
    }
  }
  if ((flags & MREMAP_MAYMOVE) == 0) return -ENOMEM;
  const Range target =
      (flags & MREMAP_FIXED) != 0 ? pages(call.address(4), size, EINVAL) : find_room(call, size, false);
  if (target.begin < layout::lowest || !target.within(old).empty()) return -EINVAL;
  move_mapping(call, old, target);
  return as_result(target.begin);
}

Result mprotect(Call& call) {
  call.memory.protect(mapped_pages(call, ENOMEM), static_cast<Protection>(call.number(2) & any_protection));
  return 0;
}

Result msync(Call& call) {
  write_back(call, mapped_pages(call, ENOMEM));
  return 0;
}

Result madvise(Call& call) {
  const Range range = mapped_pages(call, ENOMEM);
  if (call.integer(2) != MADV_DONTNEED || range.empty()) return 0;
  for (const Region& region : call.memory.regions().within(range)) {
    if (!region.from_file) call.memory.map(region);
  }
  return 0;
}

constexpr auto calls = std::to_array<SystemCall>({
    {214, brk},
    {215, munmap},
    {216, mremap},
    {222, mmap},
    {226, mprotect},
    {227, msync},
    {228, always<0>},  // mlock
    {229, always<0>},  // munlock
    {230, always<0>},  // mlockall
    {231, always<0>},  // munlockall
    {233, madvise},
    {259, always<0>},  // riscv_flush_icache: a store to code takes effect at once
});

}  // namespace

std::span<const SystemCall> memory_calls() { return calls; }

}  // namespace tdsim::guest
