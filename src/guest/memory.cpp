#include "tdsim/guest/memory.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <utility>

#include "tdsim/isa/instruction.hpp"
#include "tdsim/support/error.hpp"
#include "view.hpp"

namespace tdsim::guest {
namespace {

// The host mapping holds, in order, the flags, a guard page, the guest's space and two more guard pages.
constexpr size_t base_offset = -static_cast<ptrdiff_t>(Memory::flags_offset);

constexpr uint64_t huge_page_size = host_huge_page_size;
/// Without this threshold, a guest that scatters its stores over gigabytes would have three pages saved for each store.
constexpr uint64_t min_stores_to_open = 8;

int host_protection(Protection protection) {
  if (protection == 0) return PROT_NONE;
  return (protection & writable) != 0 ? PROT_READ | PROT_WRITE : PROT_READ;
}

}  // namespace

Memory::Memory(Rewindable rewindable, bool has_zero_page, Sharing sharing)
    : mapping_(base_offset + limit.value() + 2 * page_size, PROT_NONE, base_offset),
      base_(mapping_.data() + base_offset),
      flags_(reinterpret_cast<uint8_t*>(mapping_.data())),
      writer_(sharing.writer),
      view_(sharing.is_view ? std::make_unique<View>() : nullptr),
      has_zero_page_(has_zero_page),
      watches_stores_(rewindable == Rewindable::yes || has_zero_page || writer_ != nullptr || view_) {
  mapping_.protect(0, base_offset - page_size, PROT_READ | PROT_WRITE);
  if (writer_ != nullptr) mapping_.share(base_offset, limit.value(), PROT_NONE, writer_->file());
  if (view_) mapping_.protect(base_offset, limit.value(), PROT_READ | PROT_WRITE);
}

Memory::~Memory() = default;

// Access

bool Memory::store_slow_path(Address address, uint64_t value, unsigned size) {
  return (view_ && store_remote(address, value, size)) ||
         write(address, std::as_bytes(std::span(&value, 1)).first(size));
}

void Memory::load_bytes(Address address, std::span<std::byte> bytes) const {
  if (!has_flags(address, bytes.size(), readable)) [[unlikely]] {
    if (uint64_t value = 0; bytes.size() <= sizeof value) {
      load_slow_path(address, static_cast<unsigned>(bytes.size()), value);
      std::memcpy(bytes.data(), &value, bytes.size());
      return;
    }
    make_local({address, address + bytes.size()});
  }
  std::memcpy(bytes.data(), at(address), bytes.size());
}

void Memory::store_bytes(Address address, std::span<const std::byte> bytes) {
  if (has_flags(address, bytes.size(), fast_store)) [[likely]] {
    for (Address word(align_down(address.value(), 8)); log_ != nullptr && word < address + bytes.size(); word += 8)
      log_word(word);
    std::memcpy(at(address), bytes.data(), bytes.size());
  } else if (uint64_t value = 0; bytes.size() <= sizeof value) {
    std::memcpy(&value, bytes.data(), bytes.size());
    store_slow_path(address, value, static_cast<unsigned>(bytes.size()));
  } else {
    write(address, bytes);
  }
}

/// The page may be remote, or this may be the last two bytes of executable memory, where only a compressed instruction
/// fits.
bool Memory::fetch_slow_path(Address pc, uint32_t& word) const {
  if (view_) make_local({pc, pc + extent(pc, sizeof word, executable)});
  if (allows(pc, sizeof word, executable)) return load(pc, word);
  uint16_t half = 0;
  if (!allows(pc, sizeof half, executable) || !load(pc, half)) return false;
  word = half;
  return isa::is_compressed(word);
}

uint64_t Memory::extent(Address address, uint64_t size, Protection protection) const {
  if (address >= limit) return 0;
  const Address end = address + std::min(size, limit - address);
  Address page = page_of(address);
  const auto allows_page = [&] {
    return ((view_ && flags_of(page) == 0 ? protection_in_layout(page) : flags_of(page)) & protection) == protection;
  };
  while (page < end && allows_page()) page += page_size;
  return std::clamp(page, address, end) - address;
}

std::optional<std::span<const std::byte>> Memory::view(Address address, uint64_t size) const {
  if (!permits(address, size, readable)) return std::nullopt;
  if (size != 0) make_local({address, address + size});
  return std::span(size == 0 ? nullptr : at(address), size);
}

bool Memory::write(Address address, std::span<const std::byte> bytes) {
  if (!permits(address, bytes.size(), writable)) return false;
  overwrite(address, bytes);
  if (!has_aliases_) return true;
  for (const Region& source : regions_.within({address, address + bytes.size()})) {
    if (!source.shares_file()) continue;
    regions_.find_shared(source.file, source.offset, source.size(), [&](const Region& other) {
      const Region target = other.part(other.addresses_of(source.offset, source.size()));
      if (!other.holds(source.begin))
        overwrite(target.begin, bytes.subspan(source.begin - address + (target.offset - source.offset), target.size()));
      return false;
    });
  }
  return true;
}

void Memory::overwrite(Address address, std::span<const std::byte> bytes) {
  if (bytes.empty()) return;
  const Range range{address, address + bytes.size()};
  const bool was_protected = unprotect(range);
  log_block(range);
  note_change(range);
  std::memmove(at(address), bytes.data(), bytes.size());
  if (was_protected) restore_protection(range);
}

/// Lets the simulator write where the guest may not. Returns whether it changed the host's protection, which
/// `restore_protection` must then undo.
bool Memory::unprotect(Range range) {
  make_local(range);
  if (permits(range.begin, range.size(), writable)) return false;
  set_host_protection({page_of(range.begin), page_end(range.end)}, readable | writable);
  return true;
}

void Memory::set_host_protection(Range range, Protection protection) {
  if (!view_) mapping_.protect(base_offset + range.begin.value(), range.size(), host_protection(protection));
}

void Memory::restore_protection(Range range) {
  for (const Region& region : regions_.within({page_of(range.begin), page_end(range.end)}))
    set_host_protection(region, region.access());
}

/// Whether a store to a page must take the slow path, because the page holds translated code or has an alias.
bool Memory::is_guarded(Address page) const {
  if ((flags_of(page) & translated) != 0) return true;
  const std::optional<Region> region = has_aliases_ ? regions_.at(page) : std::nullopt;
  return region && regions_.is_aliased(region->part({page, page + page_size}));
}

/// Updates the flags, and drops stale translations, for bytes that are about to change.
void Memory::note_change(Range range) {
  for (Address page = page_of(range.begin); page < range.end; page += page_size) {
    uint8_t& flags = flags_of(page);
    if ((flags & translated) != 0 && (translated_granules_[page.value()] & granules_of(page, range)) != 0) {
      drop_translations();
    }
    mark_written(page);
  }
}

void Memory::mark_written(Address page) {
  uint8_t& flags = flags_of(page);
  const bool is_first = (flags & written) == 0;
  flags |= written;
  if ((flags & (writable | fast_store)) == writable && writer_ == nullptr && !is_guarded(page)) {
    flags |= fast_store;
    if (fast_store_pages_) fast_store_pages_->push_back(page);
  }
  if (!is_first || view_) return;
  hint_huge_pages(page);
  if (--pages_until_check_ == 0) check_residence();
}

/// A guest that has filled one huge page's worth is likely to fill the next. With huge pages there it takes a fraction
/// of the faults, on every rank, while sparse memory still costs only what is touched. The written pages are counted
/// only at the third page from either edge, just before a sweep up or down leaves the block.
void Memory::hint_huge_pages(Address page) {
  const Address end = page + (huge_page_size - reinterpret_cast<uintptr_t>(at(page)) % huge_page_size);
  const Address begin = end - huge_page_size;
  const bool is_at_edge = page == begin + 2 * page_size || page == end - 3 * page_size;
  if (!is_at_edge || end < Address(2 * huge_page_size) || end + huge_page_size > limit) return;
  const auto filled =
      std::count_if(&flags_of(begin), &flags_of(end), [](uint8_t flags) { return (flags & written) != 0; });
  if (static_cast<uint64_t>(filled) < huge_page_size / page_size * 15 / 16) return;
  const Address next = page - begin < huge_page_size / 2 ? begin - huge_page_size : end;
  if (writer_ != nullptr) return writer_->use_huge_page(next);
  mapping_.prefer_huge_pages(base_offset + next.value(), huge_page_size);
}

Version Memory::keep_version() {
  close_direct_stores();
  store_counts_ = {};
  return writer_->keep();
}

// Snapshots

std::vector<Address> Memory::written_pages() const {
  std::vector<Address> pages;
  for (const Region& region : regions_.all()) {
    for (Address page = region.begin; !region.absent && page < region.end; page += page_size) {
      if ((flags_of(page) & written) != 0) pages.push_back(page);
    }
  }
  return pages;
}

void Memory::copy_page(Address page, std::span<std::byte, page_size> copy) {
  const Range range{page, page + page_size};
  const bool is_hidden = (flags_of(page) & readable) == 0;
  if (is_hidden && !regions_.at(page)) {
    std::ranges::fill(copy, std::byte{0});
    return;
  }
  if (is_hidden) unprotect(range);
  std::memcpy(copy.data(), at(page), page_size);
  if (is_hidden) restore_protection(range);
}

// Residence

void Memory::expect_dense(Range range) {
  if (!view_) mapping_.prefer_huge_pages(base_offset + range.begin.value(), range.size());
}

void Memory::set_max_resident(uint64_t bytes) {
  if (view_) return;
  max_resident_ = bytes;
  check_residence();
}

/// Asking the host is slow, so the next check comes only when enough new pages have been written to pass the limit, and
/// at least a 64th of the limit later.
void Memory::check_residence() {
  uint64_t resident = 0;
  for (const Region& region : regions_.all()) {
    if (region.access() != 0) resident += mapping_.resident_bytes(base_offset + region.begin.value(), region.size());
  }
  if (resident > max_resident_) {
    throw Error(
        "the guest needs more than its limit of {} MiB of memory; raise --memory, or put fewer ranks on each host",
        max_resident_ >> 20);
  }
  pages_until_check_ = std::max(max_resident_ - resident, max_resident_ / 64) / page_size + 1;
}

// Layout

void Memory::map(const Region& region) {
  zero(region);
  change_layout(region, {region});
}

void Memory::unmap(Range range) {
  zero(range);
  change_layout(range, {});
  mapping_.release(base_offset + range.begin.value(), range.size());
}

void Memory::protect(Range range, Protection protection) {
  std::vector<Region> regions = regions_.within(range);
  for (Region& region : regions) region.set_protection(protection);
  change_layout(range, std::move(regions));
}

/// Pages that are absent or not mapped always hold zeros. This may leave the range with any protection.
void Memory::zero(Range range) {
  if (view_) return zero_in_view(range);
  for (const Region& region : regions_.within(range)) {
    if (region.absent) continue;
    if (writer_ != nullptr) zero_shared(region);
    for (Address page = region.begin; page < region.end; page += page_size) {
      if ((flags_of(page) & translated) != 0) drop_translations();
      if ((flags_of(page) & written) == 0) continue;
      freed_bytes_ += page_size;
      if (log_ == nullptr && !transaction_) {
        mark_unwritten(page);
        continue;
      }
      if ((flags_of(page) & writable) == 0) protect(region, readable | writable);
      log_block({page, page + page_size});
      if (!has_zero_page_) continue;
      log_page_state(page);
      mark_unwritten(page);
    }
    mapping_.discard(base_offset + region.begin.value(), region.size());
  }
}

void Memory::zero_shared(const Region& region) {
  const auto is_written = [](uint8_t flags) { return (flags & written) != 0; };
  const auto address_of = [this](const uint8_t* flags) {
    return Address(static_cast<uint64_t>(flags - flags_) << page_shift);
  };
  uint8_t* const last = &flags_of(region.end);
  for (uint8_t* begin = &flags_of(region.begin); (begin = std::find_if(begin, last, is_written)) != last;) {
    uint8_t* const end = std::find_if_not(begin, last, is_written);
    writer_->clear({address_of(std::exchange(begin, end)), address_of(end)});
  }
}

void Memory::change_layout(Range range, std::vector<Region> regions) {
  UndoLog::Layout layout{range, std::move(regions)};
  exchange(layout);
  if (UndoLog* log = transaction_ ? &*transaction_ : log_) log->add(std::move(layout));
}

/// Installs the regions of `layout`, and leaves the previous ones in it, so that a second call undoes the first.
void Memory::exchange(UndoLog::Layout& layout) {
  const auto set_protection = [this](const Region& region, Protection protection) {
    if (region.access() == 0) return;  // Reserved address space may be huge, so its flags are never touched.
    accessible_bytes_ += protection != 0 ? region.size() : -region.size();
    if ((region.protection & writable) != 0) writable_bytes_ += protection != 0 ? region.size() : -region.size();
    if (protection != 0) protection |= readable;
    set_host_protection(region, protection);
    const auto set_flags = [&](Address page) {
      if ((flags_of(page) & translated) != 0) drop_translations();
      flags_of(page) = (flags_of(page) & written) | protection;
    };
    if (view_) std::ranges::for_each(view_->local_pages(region), set_flags);
    for (Address page = region.begin; !view_ && page < region.end; page += page_size) set_flags(page);
  };
  // `direct` on a page next to the range assumed the old state of its neighbour inside the range.
  if (layout.range.begin > Address(0)) flags_of(layout.range.begin - page_size) &= static_cast<uint8_t>(~direct);
  flags_of(layout.range.end) &= static_cast<uint8_t>(~direct);
  std::vector<Region> previous = regions_.within(layout.range);
  for (const Region& region : previous) set_protection(region, 0);
  for (const Region& region : layout.regions) set_protection(region, region.protection);
  regions_.replace(layout.range, layout.regions);

  has_aliases_ &= regions_.has_shared();
  for (const Region& region : layout.regions) {
    if (regions_.is_aliased(region)) guard_aliases_of(region);
  }
  // Only from here on can the guest pass its limit, so first writes to pages have to be counted.
  if (accessible_bytes_ > max_resident_ && !watches_stores_) {
    watch_stores();
    check_residence();
  }
  layout.regions = std::move(previous);
}

/// Sends stores to the aliases of a new region down the slow path. The region's own pages do not have `fast_store` yet.
void Memory::guard_aliases_of(const Region& region) {
  has_aliases_ = true;
  watch_stores();
  regions_.find_shared(region.file, region.offset, region.size(), [&](const Region& other) {
    if (other.holds(region.begin)) return false;
    const Range same = other.addresses_of(region.offset, region.size());
    for (Address page = same.begin; page < same.end; page += page_size)
      flags_of(page) &= static_cast<uint8_t>(~fast_store);
    // If `other` covers the whole region, any further mapping is an alias of `other` too, and so is guarded already.
    return same.size() == region.size();
  });
}

// Translated code

/// A mask with a bit for each granule of the page that the range touches.
uint64_t Memory::granules_of(Address page, Range range) {
  const Range part = range.within({page, page + page_size});
  return low_bits(static_cast<unsigned>((part.end - page + granule - 1) / granule)) &
         ~low_bits(static_cast<unsigned>((part.begin - page) / granule));
}

void Memory::prepare_direct_stores() {
  if ((log_ != nullptr || transaction_) && has_stale_opened_pages_) close_direct_stores();
}

void Memory::open_for_direct_stores(Address address) {
  if (address < Address(page_size) || address >= limit) return;
  const Address middle = page_of(address);
  if (view_ && (flags_of(middle) & writable) == 0) return;
  // With a writer, the neighbour of an open page is saved already, and a sweep comes to that next.
  if (log_ != nullptr || (writer_ != nullptr && (flags_of(middle) & saved) == 0)) {
    StoreCount& stores = store_counts_[middle.value() / page_size % store_counts_.size()];
    stores = {middle, stores.page == middle ? stores.count + 1 : 1};
    if (stores.count < min_stores_to_open) return;
  }
  const uint64_t reach = opens_single_pages() ? 0 : page_size;
  const auto exposed = {middle - reach, middle, middle + reach};
  if (std::ranges::any_of(exposed,
                          [this](Address page) { return (flags_of(page) & writable) != 0 && is_guarded(page); }))
    return;

  for (const Address page : exposed) {
    if ((flags_of(page) & (writable | saved)) != writable) continue;
    log_block({page, page + page_size});
    mark_written(page);
    flags_of(page) |= saved;
    opened_pages_.push_back(page);
  }
  if ((flags_of(middle) & (direct | saved)) == 0) opened_pages_.push_back(middle);
  flags_of(middle) |= direct;
}

/// Clears `direct` on all pages. Code that was translated without the check of that flag is invalidated.
void Memory::watch_stores() {
  close_direct_stores();
  if (!std::exchange(watches_stores_, true)) ++code_version_;
}

void Memory::close_direct_stores() {
  for (const Address page : opened_pages_) flags_of(page) &= static_cast<uint8_t>(~(direct | saved));
  opened_pages_.clear();
  has_stale_opened_pages_ = false;
}

void Memory::mark_translated(Range code) {
  for (Address page = page_of(code.begin); page < code.end; page += page_size) {
    if ((flags_of(page) & (writable | translated)) == writable) watch_stores();
    flags_of(page) = static_cast<uint8_t>((flags_of(page) & ~fast_store) | translated);
    translated_granules_[page.value()] |= granules_of(page, code);
  }
}

void Memory::drop_translations() {
  for (const auto& [page, granules] : translated_granules_)
    flags_of(Address(page)) &= static_cast<uint8_t>(~translated);
  translated_granules_.clear();
  ++code_version_;
}

}  // namespace tdsim::guest
