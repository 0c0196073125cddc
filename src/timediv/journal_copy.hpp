// The stretch of the journal that a worker may still need.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>

#include "post.hpp"

namespace tdsim::timediv {

/// The most that one message carries unasked. A worker reports its progress each time it has read as much.
inline constexpr uint64_t journal_chunk = 256 << 10;

class JournalCopy {
 public:
  explicit JournalCopy(Post& post) : post_(post) {}

  void add(JournalBytes message);
  void add(JournalQuote message);

  /// Copies what it has from an offset on, and returns how much that was. The rest is on its way.
  size_t read(uint64_t offset, std::span<std::byte> bytes);
  void forget_before(uint64_t offset);
  /// What has been read and is still kept.
  size_t footprint() const { return footprint_; }

 private:
  struct Chunk {
    uint64_t size = 0;
    std::string bytes;
    std::optional<Quote> quote;
    bool was_read = false;
  };

  bool copy(Chunk& chunk, uint64_t begin, uint64_t offset, std::span<std::byte> bytes);

  Post& post_;
  std::map<uint64_t, Chunk> chunks_;  ///< By offset.
  uint64_t end_ = 0;
  uint64_t credited_ = 0;
  size_t footprint_ = 0;
};

}  // namespace tdsim::timediv
