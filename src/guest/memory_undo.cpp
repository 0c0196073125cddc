// The part of Memory that logs changes, and moves back and forth through them.
#include <algorithm>
#include <utility>

#include "tdsim/guest/memory.hpp"
#include "tdsim/guest/versions.hpp"
#include "tdsim/support/overloaded.hpp"

namespace tdsim::guest {

/// Saves bytes that are about to change: whole pages for a transaction, and the bytes themselves for the undo log.
void Memory::log_block(Range range) {
  if (writer_ != nullptr) return writer_->before_write(range, base_);
  // This goes first, so that it is undone last: putting bytes back marks their page as written.
  for (Address page = page_of(range.begin); has_zero_page_ && page < range.end; page += page_size) {
    if ((flags_of(page) & written) == 0) log_page_state(page);
  }
  for (Address page = page_of(range.begin); transaction_ && page < range.end; page += page_size) {
    if (saved_in_transaction_.insert(page.value()).second)
      transaction_->add(UndoLog::Block{page, {at(page), at(page + page_size)}});
  }
  if (log_ == nullptr) return;
  // A short range is logged as words, which need no allocation.
  if (range.size() > 64) return log_->add(UndoLog::Block{range.begin, {at(range.begin), at(range.end)}});
  for (Address word(align_down(range.begin.value(), 8)); word < range.end; word += 8) log_word(word);
}

void Memory::log_page_state(Address page) {
  if (UndoLog* log = transaction_ ? &*transaction_ : log_)
    log->add(UndoLog::PageState{page, (flags_of(page) & written) != 0});
}

UndoLog::Position Memory::mark() {
  has_stale_opened_pages_ = true;
  log_ = &undo_log_;
  return undo_log_.end();
}

void Memory::rewind_to(UndoLog::Position position) {
  // Changes made since the last rewind are undone first, since the undo log knows nothing of them.
  move_through(rewound_changes_, rewound_changes_.end(), 0);
  rewound_changes_ = {};
  move_through(undo_log_, rewound_to_.value_or(undo_log_.end()), position);
  rewound_to_ = position;
  log_ = &rewound_changes_;
}

void Memory::return_to_present() {
  rewind_to(undo_log_.end());
  rewound_to_.reset();
  log_ = &undo_log_;
}

void Memory::forget_all() {
  undo_log_.forget_before(undo_log_.end());
  log_ = nullptr;
}

/// Clears `fast_store` everywhere, so that the first store to each page goes through `log_block`.
void Memory::begin_transaction() {
  const auto clear_fast_store = [this](Address page) {
    if ((flags_of(page) & fast_store) != 0) flags_of(page) &= static_cast<uint8_t>(~fast_store);
  };
  if (fast_store_pages_) {
    std::ranges::for_each(*fast_store_pages_, clear_fast_store);
  } else {
    for (const Region& region : regions_.all()) {
      for (Address page = region.begin; region.access() != 0 && page < region.end; page += page_size)
        clear_fast_store(page);
    }
  }
  fast_store_pages_.emplace();
  has_stale_opened_pages_ = true;
  transaction_.emplace();
}

void Memory::roll_back() {
  UndoLog log = std::move(*transaction_);
  commit_transaction();
  move_through(log, log.end(), 0);
}

void Memory::commit_transaction() {
  transaction_.reset();
  saved_in_transaction_.clear();
}

std::vector<Address> Memory::pages_in_transaction() const {
  std::vector<Address> pages(saved_in_transaction_.begin(), saved_in_transaction_.end());
  std::ranges::sort(pages);
  return pages;
}

void Memory::move_through(UndoLog& log, UndoLog::Position from, UndoLog::Position to) {
  const auto exchange_bytes = [this](Address address, std::span<std::byte> bytes) {
    const Range range{address, address + bytes.size()};
    const bool was_protected = unprotect(range);
    note_change(range);
    std::swap_ranges(bytes.begin(), bytes.end(), at(address));
    if (was_protected) restore_protection(range);
  };
  log.traverse(from, to,
               Overloaded{[&](UndoLog::Word& word) {
                            if ((flags_of(word.address) & fast_store) == 0) [[unlikely]] {
                              if (exchange_remote(word)) return;
                              return exchange_bytes(word.address, std::as_writable_bytes(std::span(&word.value, 1)));
                            }
                            std::swap(word.value, *reinterpret_cast<uint64_t*>(at(word.address)));
                          },
                          [&](UndoLog::Block& block) { exchange_bytes(block.address, block.bytes); },
                          [&](UndoLog::Layout& layout) { exchange(layout); },
                          [&](UndoLog::ViewContents& contents) { exchange(contents); },
                          [&](UndoLog::PageState& state) {
                            make_local(state.page);
                            const bool was_written = (flags_of(state.page) & written) != 0;
                            std::exchange(state.is_written, was_written) ? mark_written(state.page)
                                                                         : mark_unwritten(state.page);
                          }});
}

}  // namespace tdsim::guest
