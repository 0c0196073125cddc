// The part of Memory that logs changes, and moves back and forth through them.
#include <algorithm>
#include <utility>

#include "tdsim/guest/memory.hpp"
#include "tdsim/support/overloaded.hpp"

namespace tdsim::guest {

void Memory::log_block(Range range) {
  for (Address page = page_of(range.begin); trial_ && page < range.end; page += page_size) {
    if (saved_in_trial_.insert(page.value()).second)
      trial_->add(ChangeLog::Block{page, {at(page), at(page + page_size)}});
  }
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

/// No page is plain at first, so the first store to each goes by way of `log_block`.
void Memory::begin_trial() {
  const auto make_careful = [this](Address page) {
    if ((flags_of(page) & plain) != 0) flags_of(page) &= static_cast<uint8_t>(~plain);
  };
  if (plain_pages_) {
    std::ranges::for_each(*plain_pages_, make_careful);
  } else {
    for (const Region& region : regions_.all()) {
      for (Address page = region.begin; region.access() != 0 && page < region.end; page += page_size)
        make_careful(page);
    }
  }
  plain_pages_.emplace();
  has_stale_openings_ = true;
  trial_.emplace();
}

void Memory::end_trial() {
  ChangeLog log = std::move(*trial_);
  keep_trial();
  travel(log, log.end(), 0);
}

void Memory::keep_trial() {
  trial_.reset();
  saved_in_trial_.clear();
}

std::vector<Address> Memory::pages_in_trial() const {
  std::vector<Address> pages(saved_in_trial_.begin(), saved_in_trial_.end());
  std::ranges::sort(pages);
  return pages;
}

void Memory::travel(ChangeLog& log, ChangeLog::Position from, ChangeLog::Position to) {
  const auto exchange_bytes = [this](Address address, std::span<std::byte> bytes) {
    const Range range{address, address + bytes.size()};
    const bool was_locked = unlock(range);
    note_change(range);
    std::swap_ranges(bytes.begin(), bytes.end(), at(address));
    if (was_locked) lock(range);
  };
  log.traverse(from, to,
               Overloaded{[&](ChangeLog::Word& word) {
                            if ((flags_of(word.address) & plain) == 0) [[unlikely]]
                              return exchange_bytes(word.address, std::as_writable_bytes(std::span(&word.value, 1)));
                            std::swap(word.value, *reinterpret_cast<uint64_t*>(at(word.address)));
                          },
                          [&](ChangeLog::Block& block) { exchange_bytes(block.address, block.bytes); },
                          [&](ChangeLog::Layout& layout) { exchange(layout); }});
}

}  // namespace tdsim::guest
