#include "tdsim/guest/change_log.hpp"

#include <utility>

namespace tdsim::guest {

void ChangeLog::add(Block block) { add_bulk(std::move(block)); }
void ChangeLog::add(Layout layout) { add_bulk(std::move(layout)); }

void ChangeLog::add_bulk(Bulk bulk) {
  words_.push_back({bulk_mark, forgotten_bulk_ + bulk_.size()});
  bulk_bytes_ += footprint_of(bulk);
  bulk_.push_back(std::move(bulk));
}

size_t ChangeLog::footprint_of(const Bulk& bulk) {
  const auto* block = std::get_if<Block>(&bulk);
  return sizeof bulk + (block == nullptr ? 0 : block->bytes.size());
}

void ChangeLog::forget_before(Position position) {
  for (; forgotten_words_ < position; ++forgotten_words_) {
    if (words_.front().address == bulk_mark) {
      bulk_bytes_ -= footprint_of(bulk_.front());
      bulk_.pop_front();
      ++forgotten_bulk_;
    }
    words_.pop_front();
  }
}

}  // namespace tdsim::guest
