#include "tdsim/guest/undo_log.hpp"

#include <utility>

namespace tdsim::guest {

void UndoLog::add(Block block) { add_bulk({end_, sizeof(Bulk) + block.bytes.size(), std::move(block)}); }
void UndoLog::add(Layout layout) { add_bulk({end_, sizeof(Bulk), std::move(layout)}); }
void UndoLog::add(PageState state) { add_bulk({end_, sizeof(Bulk), state}); }

void UndoLog::add(ViewContents contents) {
  const size_t size = contents.pages.size() * page_size + contents.words.size() * sizeof(Word);
  add_bulk({end_, sizeof(Bulk) + size, std::move(contents)});
}

void UndoLog::add_page() { last_page_ = pages_.emplace_back(std::make_unique<Page>()).get(); }

void UndoLog::add_bulk(Bulk bulk) {
  add(Word{bulk_mark, forgotten_bulk_ + bulk_.size()});
  bulk_bytes_ += bulk.footprint;
  bulk_.push_back(std::move(bulk));
}

void UndoLog::forget_before(Position position) {
  pages_.erase(pages_.begin(), pages_.begin() + static_cast<ptrdiff_t>(position / page_words - begin_ / page_words));
  begin_ = position;
  for (; !bulk_.empty() && bulk_.front().position < position; ++forgotten_bulk_) {
    bulk_bytes_ -= bulk_.front().footprint;
    bulk_.pop_front();
  }
}

}  // namespace tdsim::guest
