#include "tdsim/guest/memory.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <utility>

#include "tdsim/isa/instruction.hpp"
#include "tdsim/support/overloaded.hpp"

namespace tdsim::guest {
namespace {

// The host mapping holds the flags, a guard page, the guest's space and two more guard pages.
constexpr size_t base_offset = -static_cast<ptrdiff_t>(Memory::flags_offset);

constexpr uint64_t huge_page_size = 2 << 20;
constexpr uint64_t petitions_to_open = 8;

Address page_of(Address address) { return Address(align_down(address.value(), page_size)); }

int host_protection(Protection protection) {
  if (protection == 0) return PROT_NONE;
  return (protection & writable) != 0 ? PROT_READ | PROT_WRITE : PROT_READ;
}

}  // namespace

Memory::Memory(Rewindable rewindable)
    : mapping_(base_offset + limit.value() + 2 * page_size, PROT_NONE),
      base_(mapping_.data() + base_offset),
      flags_(reinterpret_cast<uint8_t*>(mapping_.data())),
      watches_stores_(rewindable == Rewindable::yes) {
  mapping_.protect(0, base_offset - page_size, PROT_READ | PROT_WRITE);
}

// Access

bool Memory::store_with_care(Address address, uint64_t value, unsigned size) {
  return write(address, std::as_bytes(std::span(&value, 1)).first(size));
}

bool Memory::fetch_last_half(Address pc, uint32_t& word) const {
  uint16_t half = 0;
  if (!allows(pc, sizeof half, executable) || !load(pc, half)) return false;
  word = half;
  return isa::is_compressed(word);
}

bool Memory::permits(Address address, uint64_t size, Protection protection) const {
  if (size == 0) return true;
  if (address >= limit || size > limit - address) return false;
  for (Address page = page_of(address); page < address + size; page += page_size) {
    if ((flags_of(page) & protection) != protection) return false;
  }
  return true;
}

std::optional<std::span<const std::byte>> Memory::view(Address address, uint64_t size) const {
  if (!permits(address, size, readable)) return std::nullopt;
  return std::span(size == 0 ? nullptr : at(address), size);
}

bool Memory::write(Address address, std::span<const std::byte> bytes) {
  if (!permits(address, bytes.size(), writable)) return false;
  if (bytes.empty()) return true;
  const Range range{address, address + bytes.size()};
  log_block(range);
  note_change(range);
  std::memcpy(at(address), bytes.data(), bytes.size());
  return true;
}

/// Keeps the flags true for writable bytes that are about to change.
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
  flags |= (flags & translated) != 0 ? written : written | plain;
  if (is_first) anticipate(page);
}

/// A guest that has filled one huge page's worth is likely to fill the next. With huge pages there it takes a fraction
/// of the faults, on every rank, while sparse memory still costs only what is touched.
void Memory::anticipate(Address page) {
  const Address end = page + (huge_page_size - reinterpret_cast<uintptr_t>(at(page)) % huge_page_size);
  const Address begin = end - huge_page_size;
  const bool is_at_edge = page == begin + 2 * page_size || page == end - 3 * page_size;
  if (!is_at_edge || end < Address(2 * huge_page_size) || end + huge_page_size > limit) return;
  const auto filled =
      std::count_if(&flags_of(begin), &flags_of(end), [](uint8_t flags) { return (flags & written) != 0; });
  if (static_cast<uint64_t>(filled) < huge_page_size / page_size * 15 / 16) return;
  const Address next = page - begin < huge_page_size / 2 ? begin - huge_page_size : end;
  mapping_.prefer_huge_pages(base_offset + next.value(), huge_page_size);
}

// Layout

void Memory::map(const Region& region) {
  zero(region);
  change_layout(region, {region});
  if (region.from_file) mapping_.prefer_huge_pages(base_offset + region.begin.value(), region.size());
}

void Memory::unmap(Range range) {
  zero(range);
  change_layout(range, {});
}

void Memory::protect(Range range, Protection protection) {
  std::vector<Region> regions = regions_.within(range);
  for (Region& region : regions) region.protection = protection;
  change_layout(range, std::move(regions));
}

/// Pages that are not mapped always hold zeros. This may leave the range with any protection.
void Memory::zero(Range range) {
  for (const Region& region : regions_.within(range)) {
    for (Address page = region.begin; page < region.end; page += page_size) {
      if ((flags_of(page) & translated) != 0) drop_translations();
      if ((flags_of(page) & written) == 0) continue;
      if (log_ == nullptr) {
        flags_of(page) &= static_cast<uint8_t>(~(written | plain));
        continue;
      }
      if ((flags_of(page) & writable) == 0) protect(region, readable | writable);
      log_block({page, page + page_size});
    }
    mapping_.discard(base_offset + region.begin.value(), region.size());
  }
}

void Memory::change_layout(Range range, std::vector<Region> regions) {
  ChangeLog::Layout layout{range, std::move(regions)};
  exchange(layout);
  if (log_ != nullptr) log_->add(std::move(layout));
}

void Memory::exchange(ChangeLog::Layout& layout) {
  const auto set_protection = [this](const Region& region, Protection protection) {
    if (region.protection == 0) return;  // A mere reservation never touches its flags.
    if (protection != 0) protection |= readable;
    mapping_.protect(base_offset + region.begin.value(), region.size(), host_protection(protection));
    for (Address page = region.begin; page < region.end; page += page_size) {
      if ((flags_of(page) & translated) != 0) drop_translations();
      flags_of(page) = (flags_of(page) & written) | protection;
    }
  };
  // A page that opened its neighbours vouched for them as they were.
  if (layout.range.begin > Address(0)) flags_of(layout.range.begin - page_size) &= static_cast<uint8_t>(~direct);
  flags_of(layout.range.end) &= static_cast<uint8_t>(~direct);
  std::vector<Region> previous = regions_.within(layout.range);
  for (const Region& region : previous) set_protection(region, 0);
  for (const Region& region : layout.regions) set_protection(region, region.protection);
  regions_.replace(layout.range, layout.regions);
  layout.regions = std::move(previous);
}

// Translated code

uint64_t Memory::granules_of(Address page, Range range) {
  const Range part = range.within({page, page + page_size});
  return low_bits(static_cast<unsigned>((part.end - page + granule - 1) / granule)) &
         ~low_bits(static_cast<unsigned>((part.begin - page) / granule));
}

void Memory::prepare_direct_stores() {
  if (log_ != nullptr && has_stale_openings_) close_direct_stores();
}

void Memory::open_for_direct_stores(Address address) {
  if (address < Address(page_size) || address >= limit) return;
  const Address middle = page_of(address);
  if (log_ != nullptr) {
    Petition& petition = petitions_[middle.value() / page_size % petitions_.size()];
    petition = {middle, petition.page == middle ? petition.count + 1 : 1};
    if (petition.count < petitions_to_open) return;
  }
  const auto exposed = {middle - page_size, middle, middle + page_size};
  const auto guarded = [this](Address page) {
    return (flags_of(page) & (writable | translated)) == (writable | translated);
  };
  if (std::ranges::any_of(exposed, guarded)) return;

  for (const Address page : exposed) {
    if ((flags_of(page) & (writable | saved)) != writable) continue;
    log_block({page, page + page_size});
    mark_written(page);
    flags_of(page) |= saved;
    opened_.push_back(page);
  }
  if ((flags_of(middle) & (direct | saved)) == 0) opened_.push_back(middle);
  flags_of(middle) |= direct;
}

void Memory::close_direct_stores() {
  for (const Address page : opened_) flags_of(page) &= static_cast<uint8_t>(~(direct | saved));
  opened_.clear();
  has_stale_openings_ = false;
}

void Memory::mark_translated(Range code) {
  for (Address page = page_of(code.begin); page < code.end; page += page_size) {
    if ((flags_of(page) & (writable | translated)) == writable) {
      close_direct_stores();
      if (!std::exchange(watches_stores_, true)) ++code_version_;
    }
    flags_of(page) = static_cast<uint8_t>((flags_of(page) & ~plain) | translated);
    translated_granules_[page.value()] |= granules_of(page, code);
  }
}

void Memory::drop_translations() {
  for (const auto& [page, granules] : translated_granules_)
    flags_of(Address(page)) &= static_cast<uint8_t>(~translated);
  translated_granules_.clear();
  ++code_version_;
}

// History

void Memory::log_block(Range range) {
  if (log_ == nullptr) return;
  if (range.size() > 64) return log_->add(ChangeLog::Block{range.begin, {at(range.begin), at(range.end)}});
  for (Address word(align_down(range.begin.value(), 8)); word < range.end; word += 8) log_word(word);
}

ChangeLog::Position Memory::remember() {
  has_stale_openings_ = true;
  log_ = &history_;
  return history_.end();
}

void Memory::revisit(ChangeLog::Position position) {
  travel(detour_, detour_.end(), 0);
  detour_ = {};
  travel(history_, revisited_.value_or(history_.end()), position);
  revisited_ = position;
  log_ = &detour_;
}

void Memory::return_to_present() {
  revisit(history_.end());
  revisited_.reset();
  log_ = &history_;
}

void Memory::forget_all() {
  history_.forget_before(history_.end());
  log_ = nullptr;
}

void Memory::travel(ChangeLog& log, ChangeLog::Position from, ChangeLog::Position to) {
  log.traverse(from, to,
               Overloaded{[&](ChangeLog::Word& word) {
                            if ((flags_of(word.address) & plain) == 0) note_change({word.address, word.address + 8});
                            std::swap(word.value, *reinterpret_cast<uint64_t*>(at(word.address)));
                          },
                          [&](ChangeLog::Block& block) {
                            note_change({block.address, block.address + block.bytes.size()});
                            std::swap_ranges(block.bytes.begin(), block.bytes.end(), at(block.address));
                          },
                          [&](ChangeLog::Layout& layout) { exchange(layout); }});
}

}  // namespace tdsim::guest
