#include "view.hpp"

#include <cstring>
#include <utility>

namespace tdsim::guest {
namespace {

// Copying a page takes about as long as twenty remote accesses, and the copies take memory. So the more there are, the
// more accesses a page must have had lately. One to another line than the last counts for several.
constexpr size_t free_pages = 1024, many_pages = 8192;
constexpr uint64_t weight_for_copy = 24, weight_for_copy_among_many = 1024, weight_of_new_line = 8;

uint64_t number_of(Address page) { return page.value() >> page_shift; }

}  // namespace

void View::show(const VersionReader& reader, Version version) {
  reader_ = &reader;
  version_ = version;
  cleared_ = {};
  has_cleared_ = false;
  newest_stored_ = {};
  stored_ = {{}};
}

size_t View::find_stored(Address address) const {
  const auto found = newest_stored_.find(number_of(address));
  size_t index = found == newest_stored_.end() ? 0 : found->second;
  while (index != 0 && stored_[index].word.address != address) index = stored_[index].previous;
  return index;
}

uint64_t View::read_word(Address address) const {
  if (const size_t index = find_stored(address); index != 0) return stored_[index].word.value;
  return is_cleared(address) ? 0 : reader_->read_word(address, version_);
}

void View::write_word(UndoLog::Word word) {
  if (const size_t index = find_stored(word.address); index != 0) {
    stored_[index].word = word;
  } else {
    stored_.push_back({word, std::exchange(newest_stored_[number_of(word.address)], stored_.size())});
  }
}

void View::take_stored(Address page, const std::function<void(UndoLog::Word)>& take) {
  const auto found = newest_stored_.find(number_of(page));
  if (found == newest_stored_.end()) return;
  for (size_t index = found->second; index != 0; index = stored_[index].previous) take(stored_[index].word);
  newest_stored_.erase(found);
}

bool View::is_worth_copying(Address address) {
  if (local_count_ < free_pages) return true;
  Accesses& recent = recent_[number_of(address) % recent_.size()];
  if (page_of(recent.latest) != page_of(address)) recent = {address};
  recent.weight += std::exchange(recent.latest, address).value() / 64 != address.value() / 64 ? weight_of_new_line : 1;
  return recent.weight >= (local_count_ < many_pages ? weight_for_copy : weight_for_copy_among_many);
}

bool View::take_page(Address page, std::span<std::byte, page_size> copy) {
  set_local(page, true);
  if (is_cleared(page)) std::ranges::fill(copy, std::byte{0});
  bool is_written = !is_cleared(page) && reader_->read_page(page, version_, copy);
  take_stored(page, [&](UndoLog::Word word) {
    std::memcpy(&copy[word.address - page], &word.value, sizeof word.value);
    is_written = true;
  });
  return is_written;
}

std::vector<Address> View::local_pages(Range range) const {
  std::vector<Address> pages;
  for (auto next = resident_.lower_bound(range.begin); next != resident_.end() && next->first < range.end; ++next) {
    if (next->second) pages.push_back(next->first);
  }
  return pages;
}

void View::set_local(Address page, bool is_local) {
  local_count_ -= std::exchange(resident_[page], is_local) ? 1U : 0U;
  local_count_ += is_local ? 1U : 0U;
}

std::vector<Range> View::take_excess() {
  std::vector<Range> excess;
  if (resident_.size() - local_count_ < many_pages / 2) return excess;
  bool extends = false;
  std::erase_if(resident_, [&](const auto& entry) {
    const auto& [page, is_local] = entry;
    if (std::exchange(extends, !is_local) && !is_local) {
      excess.back().end = page + page_size;
    } else if (!is_local) {
      excess.push_back({page, page + page_size});
    }
    return !is_local;
  });
  return excess;
}

void View::exchange(UndoLog::ViewContents& contents) {
  const Range range = contents.range;
  std::vector<Address> pages;
  if (range.size() / page_size <= newest_stored_.size()) {
    for (Address page = range.begin; page < range.end; page += page_size) pages.push_back(page);
  } else {
    for (const auto& [number, newest] : newest_stored_) {
      if (const Address page(number << page_shift); range.holds(page)) pages.push_back(page);
    }
  }
  const std::vector<UndoLog::Word> incoming = std::exchange(contents.words, {});
  for (const Address page : pages) take_stored(page, [&](UndoLog::Word word) { contents.words.push_back(word); });
  for (const UndoLog::Word word : incoming) write_word(word);

  cleared_.replace(range, std::exchange(contents.cleared, cleared_.within(range)));
  has_cleared_ = true;
}

}  // namespace tdsim::guest
