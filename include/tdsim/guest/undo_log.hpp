// The undo log of the guest's memory: what it held before each change.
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
class UndoLog {
 public:
  /// A point in the log, as the number of entries that had been added by then.
  using Position = uint64_t;

  struct Word {
    Address address;  ///< A multiple of eight.
    uint64_t value;
  };
  struct Block {
    Address address;
    std::vector<std::byte> bytes;
  };
  /// A change of mappings. `regions` are all the mapped parts of `range`.
  struct Layout {
    Range range;
    std::vector<Region> regions;
  };

  /// Whether a page counts as written. It is logged only if Memory knows that exactly.
  struct PageState {
    Address page;
    bool is_written;
  };

  /// What a view of another process's memory has in a range, besides that memory. See src/guest/view.hpp.
  struct ViewContents {
    struct Page {
      Address address;
      std::vector<std::byte> bytes;  ///< Empty if the page is not written.
    };

    Range range;
    std::vector<Region> cleared;
    std::vector<Page> pages;  ///< Those that are local.
    std::vector<Word> words;  ///< Those that were stored in the others.
  };

  void add(Word word) {
    if (end_ % page_words == 0) [[unlikely]]
      add_page();
    (*last_page_)[end_++ % page_words] = word;
  }
  void add(Block block);
  void add(Layout layout);
  void add(PageState state);
  void add(ViewContents contents);

  Position end() const { return end_; }
  size_t footprint() const { return (end_ - begin_) * sizeof(Word) + bulk_bytes_; }
  void forget_before(Position position);

  /// Calls `exchange` on each entry between two positions, starting at `from`, which may be the later one.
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
    std::variant<Block, Layout, PageState, ViewContents> change;
  };
  /// All entries but words are kept in `bulk_`. Each has a placeholder in the log: a word with this address, whose
  /// value is the entry's index among all bulk entries ever added.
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
