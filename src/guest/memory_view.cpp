// The part of Memory that shows a version of another process's memory. view.hpp explains local and remote pages.
#include <algorithm>
#include <utility>

#include "tdsim/guest/memory.hpp"
#include "view.hpp"

namespace tdsim::guest {

/// Translations are costly to make again, so the pages that have any stay local, unless their code has changed.
void Memory::show(const VersionReader& reader, Version version, std::vector<Region> regions) {
  constexpr Range everything{Address(0), limit};
  forget_all();
  close_direct_stores();
  for (const Address page : view_->local_pages(everything)) {
    flags_of(page) = 0;
    view_->set_local(page, false);
  }
  view_->show(reader, version);
  has_aliases_ = false;
  change_layout(everything, std::move(regions));

  bool has_changed = false;
  for (const auto& [number, granules] : translated_granules_) {
    const Address page(number);
    std::array<std::byte, page_size> before{};
    std::memcpy(before.data(), at(page), page_size);
    make_local(page);
    flags_of(page) |= translated;
    has_changed |= (flags_of(page) & executable) == 0;
    if (std::memcmp(before.data(), at(page), page_size) == 0) continue;
    for (uint64_t offset = 0; offset < page_size; offset += granule)
      has_changed |=
          (granules >> offset / granule & 1) != 0 && std::memcmp(&before[offset], at(page + offset), granule) != 0;
  }
  if (has_changed) drop_translations();
  for (const Range excess : view_->take_excess())
    mapping_.discard(static_cast<size_t>(at(excess.begin) - mapping_.data()), excess.size());
}

Protection Memory::protection_in_layout(Address address) const {
  const std::optional<Region> region = regions_.at(address);
  return region && region->access() != 0 ? region->access() | readable : 0;
}

/// A local page that allows any access has `readable`.
bool Memory::is_remote(Address address) const {
  return view_ && (flags_of(address) & readable) == 0 &&
         (protection_in_layout(address) != 0 || !view_->is_local(page_of(address)));
}

void Memory::make_local(Address page) const {
  if (!is_remote(page)) return;
  const bool is_written = view_->take_page(page, std::span<std::byte, page_size>(at(page), page_size));
  flags_of(page) = protection_in_layout(page) | (is_written ? written : 0);
}

void Memory::make_local(Range range) const {
  for (Address page = page_of(range.begin); view_ && page < range.end; page += page_size) make_local(page);
}

bool Memory::load_slow_path(Address address, unsigned size, uint64_t& value) const {
  if (!view_ || !permits(address, size, readable)) return false;
  const uint64_t offset = address.value() % 8;
  if (offset + size <= 8 && !view_->is_worth_copying(address)) {
    value = view_->read_word(address - offset) >> 8 * offset;
    return true;
  }
  make_local({address, address + size});
  std::memcpy(&value, at(address), size);
  return true;
}

/// Tells whether it has made the store. If not, the store is left to `write`, which also logs a page's first.
bool Memory::store_remote(Address address, uint64_t value, unsigned size) {
  const uint64_t offset = address.value() % 8;
  if (offset + size > 8 || address >= limit || flags_of(address) != 0 || has_aliases_ ||
      protection_in_layout(address) != (readable | writable) || view_->is_worth_copying(address) ||
      reads_zero_page(address))
    return false;
  UndoLog::Word word{address - offset, view_->read_word(address - offset)};
  if (log_ != nullptr) log_->add(word);
  std::memcpy(reinterpret_cast<std::byte*>(&word.value) + offset, &value, size);
  view_->write_word(word);
  return true;
}

/// Tells whether the word's page is still remote, so that the exchange is made.
bool Memory::exchange_remote(UndoLog::Word& word) {
  if (!is_remote(word.address) || (has_zero_page_ && !view_->is_written(page_of(word.address)))) return false;
  view_->write_word({word.address, std::exchange(word.value, view_->read_word(word.address))});
  return true;
}

bool Memory::reads_remote_zero_page(Address address) const {
  return protection_in_layout(address) != 0 && !view_->is_written(page_of(address));
}

/// What the range holds goes to the undo log as it is, so a remote page is never copied only to be freed.
void Memory::zero_in_view(Range range) {
  if (regions_.is_free(range)) return;
  UndoLog::ViewContents contents{range, {Region{range}}};
  exchange(contents);
  freed_bytes_ += contents.pages.size() * page_size;
  if (log_ != nullptr) log_->add(std::move(contents));
}

void Memory::exchange(UndoLog::ViewContents& contents) {
  const std::vector<UndoLog::ViewContents::Page> incoming = std::exchange(contents.pages, {});
  for (const Address page : view_->local_pages(contents.range)) {
    if ((flags_of(page) & translated) != 0) drop_translations();
    const size_t size = (flags_of(page) & written) != 0 ? page_size : 0;
    contents.pages.push_back({page, {at(page), at(page + size)}});
    flags_of(page) = 0;
    view_->set_local(page, false);
  }
  view_->exchange(contents);
  for (const auto& [page, bytes] : incoming) {
    std::fill(std::ranges::copy(bytes, at(page)).out, at(page + page_size), std::byte{0});
    flags_of(page) = protection_in_layout(page) | (bytes.empty() ? 0 : written);
    view_->set_local(page, true);
  }
}

}  // namespace tdsim::guest
