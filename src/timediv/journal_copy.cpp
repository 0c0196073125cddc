#include "journal_copy.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

namespace tdsim::timediv {

void JournalCopy::append(std::string bytes) { end_ = chunks_.emplace_back(Chunk{end_, std::move(bytes)}).end(); }

size_t JournalCopy::read(uint64_t offset, std::span<std::byte> bytes) const {
  size_t done = 0;
  for (auto chunk = std::ranges::upper_bound(chunks_, offset, {}, &Chunk::end);
       chunk != chunks_.end() && done < bytes.size(); ++chunk) {
    const size_t count = std::min(bytes.size() - done, chunk->end() - (offset + done));
    std::memcpy(&bytes[done], &chunk->bytes.at(offset + done - chunk->offset), count);
    done += count;
  }
  return done;
}

void JournalCopy::forget_before(uint64_t offset) {
  while (!chunks_.empty() && chunks_.front().end() <= offset) chunks_.pop_front();
}

}  // namespace tdsim::timediv
