// The stretch of the journal that a worker may still need.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <span>
#include <string>

namespace tdsim::timediv {

/// The most that one message carries. A worker reports its progress each time it has read as much.
inline constexpr uint64_t journal_chunk = 256 << 10;

class JournalCopy {
 public:
  void append(std::string bytes);
  /// Copies what has arrived from an offset on, and returns how much that was.
  size_t read(uint64_t offset, std::span<std::byte> bytes) const;
  void forget_before(uint64_t offset);

  uint64_t begin() const { return chunks_.empty() ? end_ : chunks_.front().offset; }

 private:
  struct Chunk {
    uint64_t offset;
    std::string bytes;

    uint64_t end() const { return offset + bytes.size(); }
  };
  std::deque<Chunk> chunks_;
  uint64_t end_ = 0;
};

}  // namespace tdsim::timediv
