#include "journal_copy.hpp"

#include <algorithm>
#include <cstring>
#include <iterator>
#include <utility>

namespace tdsim::timediv {

void JournalCopy::add(JournalBytes message) {
  const uint64_t size = message.bytes.size();
  chunks_[message.offset] = {size, std::move(message.bytes)};
  end_ = std::max(end_, message.offset + size);
}

void JournalCopy::add(JournalQuote message) {
  const uint64_t size = message.quote.size;
  chunks_[end_] = {.size = size, .quote = std::move(message.quote)};
  end_ += size;
}

size_t JournalCopy::read(uint64_t offset, std::span<std::byte> bytes) {
  const uint64_t end = std::min(offset + bytes.size(), end_);
  uint64_t next = offset;
  while (next < end) {
    auto& [begin, chunk] = *std::prev(chunks_.upper_bound(next));
    const size_t count = std::min(end, begin + chunk.size) - next;
    if (!copy(chunk, begin, next, bytes.subspan(next - offset, count))) break;
    next += count;
  }
  if (next >= credited_ + journal_chunk) {
    credited_ = next;
    post_.send(coordinator_rank, JournalCredit{next});
  }
  return next - offset;
}

/// A quote is of a whole answer, so it is always read whole.
bool JournalCopy::copy(Chunk& chunk, uint64_t begin, uint64_t offset, std::span<std::byte> bytes) {
  if (chunk.quote) {
    if (bytes.size() == chunk.size && chunk.quote->look_up(bytes.data())) return true;
    chunk.quote.reset();
    post_.send(coordinator_rank, JournalRequest{begin, chunk.size});
  }
  if (chunk.bytes.empty()) return false;
  std::memcpy(bytes.data(), &chunk.bytes[offset - begin], bytes.size());
  if (!std::exchange(chunk.was_read, true)) footprint_ += chunk.size;
  return true;
}

void JournalCopy::forget_before(uint64_t offset) {
  while (!chunks_.empty()) {
    const auto& [begin, chunk] = *chunks_.begin();
    if (begin + chunk.size > offset) return;
    footprint_ -= chunk.was_read ? chunk.size : 0;
    chunks_.erase(chunks_.begin());
  }
}

}  // namespace tdsim::timediv
