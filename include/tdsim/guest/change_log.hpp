// What the guest's memory held before each change to it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <variant>
#include <vector>

#include "tdsim/guest/regions.hpp"

namespace tdsim::guest {

/// An entry is undone by exchanging it with what memory holds now, and redone in the same way. So one log lets memory
/// move freely between any two of its positions.
class ChangeLog {
 public:
  /// The number of entries ever added, at some moment.
  using Position = uint64_t;

  struct Word {
    Address address;  ///< A multiple of eight.
    uint64_t value;
  };
  struct Block {
    Address address;
    std::vector<std::byte> bytes;
  };
  struct Layout {
    Range range;
    std::vector<Region> regions;
  };

  void add(Word word) { words_.push_back(word); }
  void add(Block block);
  void add(Layout layout);

  Position end() const { return forgotten_words_ + words_.size(); }
  size_t footprint() const { return words_.size() * sizeof(Word) + bulk_bytes_; }
  void forget_before(Position position);

  /// Calls `exchange` on each entry between two positions, in the order of travel.
  template <class Exchange>
  void traverse(Position from, Position to, Exchange exchange) {
    const auto visit = [&](Word& word) {
      if (word.address != bulk_mark) [[likely]]
        return exchange(word);
      std::visit(exchange, bulk_[word.value - forgotten_bulk_]);
    };
    auto entry = words_.begin() + static_cast<ptrdiff_t>(from - forgotten_words_);
    for (; from < to; ++from) visit(*entry++);
    for (; from > to; --from) visit(*--entry);
  }

 private:
  using Bulk = std::variant<Block, Layout>;
  /// Marks a word whose value is the number of a larger entry.
  static constexpr Address bulk_mark = Address::never();

  static size_t footprint_of(const Bulk& bulk);
  void add_bulk(Bulk bulk);

  std::deque<Word> words_;
  std::deque<Bulk> bulk_;
  uint64_t forgotten_words_ = 0;
  uint64_t forgotten_bulk_ = 0;
  size_t bulk_bytes_ = 0;
};

}  // namespace tdsim::guest
