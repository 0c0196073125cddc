// What the guest's memory held before each change to it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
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

  void add(Word word) {
    if (end_ % page_words == 0) [[unlikely]]
      add_page();
    (*last_page_)[end_++ % page_words] = word;
  }
  void add(Block block);
  void add(Layout layout);

  Position end() const { return end_; }
  size_t footprint() const { return (end_ - begin_) * sizeof(Word) + bulk_bytes_; }
  void forget_before(Position position);

  /// Calls `exchange` on each entry between two positions, in the order of travel.
  template <class Exchange>
  void traverse(Position from, Position to, Exchange exchange) {
    const auto visit = [&](Position position) {
      Word& word = (*pages_[position / page_words - begin_ / page_words])[position % page_words];
      if (word.address == bulk_mark) [[unlikely]] {
        std::visit(exchange, bulk_[word.value - forgotten_bulk_].change);
      } else {
        exchange(word);
      }
    };
    while (from < to) visit(from++);
    while (from > to) visit(--from);
  }

 private:
  static constexpr size_t page_words = 1024;
  using Page = std::array<Word, page_words>;

  struct Bulk {
    Position position;
    size_t footprint;
    std::variant<Block, Layout> change;
  };
  /// Marks a word whose value is the number of a larger entry.
  static constexpr Address bulk_mark = Address::never();

  void add_page();
  void add_bulk(Bulk bulk);

  std::vector<std::unique_ptr<Page>> pages_;
  Page* last_page_ = nullptr;
  Position begin_ = 0;
  Position end_ = 0;
  std::deque<Bulk> bulk_;
  uint64_t forgotten_bulk_ = 0;
  size_t bulk_bytes_ = 0;
};

}  // namespace tdsim::guest
