// Holds an interval's access histories and snapshots, which come in many small pieces and are all freed at once.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace tdsim::timediv {

class Arena {
 public:
  /// The copy lasts as long as the arena.
  std::span<uint64_t> keep(std::span<const uint64_t> words) {
    if (words.size() > free_.size()) add_chunk(words.size());
    const std::span<uint64_t> copy = free_.first(words.size());
    free_ = free_.subspan(words.size());
    std::ranges::copy(words, copy.begin());
    return copy;
  }

  /// Keeps the words in the place of `old`, which this arena has kept, if they fit there.
  std::span<uint64_t> replace(std::span<uint64_t> old, std::span<const uint64_t> words) {
    if (words.size() > old.size()) return keep(words);
    std::ranges::copy(words, old.begin());
    return old.first(words.size());
  }

  size_t footprint() const { return (reserved_ - free_.size()) * sizeof(uint64_t); }

 private:
  /// Nearly all are of this one size, so each interval's go where an earlier one's were.
  static constexpr size_t chunk_words = 32 << 10;

  void add_chunk(size_t least) {
    const size_t size = std::max(least, chunk_words);
    free_ = {chunks_.emplace_back(std::make_unique_for_overwrite<Words>(size)).get(), size};
    reserved_ += size;
  }

  using Words = uint64_t[];  // NOLINT(modernize-avoid-c-arrays): a vector would zero them.
  std::vector<std::unique_ptr<Words>> chunks_;
  std::span<uint64_t> free_;
  size_t reserved_ = 0;
};

}  // namespace tdsim::timediv
