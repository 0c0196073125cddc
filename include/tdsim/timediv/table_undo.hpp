// Saves the sets of a table before requests change them, so that the table can be put back cheaply.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "tdsim/tables/port.hpp"

namespace tdsim::timediv {

/// It is a table itself, so that it can stand between a port and the real one when the requests are not known ahead.
class TableUndo final : public tables::Table {
 public:
  TableUndo() : Table(0, 0) {}

  /// Forgets what has been saved.
  void begin(tables::Table& table) {
    table_ = &table;
    offsets_.clear();
    saved_.clear();
    shared_.clear();
    width_ = table.state().size_bytes() <= small_table_bytes ? table.state().size() : table.words_per_set();
  }

  /// Saves all that the history's requests could change.
  void save(tables::AccessHistory history) {
    history.all_of([this](tables::Request request, tables::Response /*response*/) {
      save(request);
      return !saves_whole();
    });
  }

  tables::Response ask(tables::Request request) override {
    save(request);
    return table_->ask(request);
  }
  size_t set_of(tables::Request request) const override { return table_->set_of(request); }

  /// Puts the table back as it was at `begin`. A set may have been saved several times, and the first is the one.
  void undo() {
    for (size_t place = offsets_.size(); place-- > 0;)
      std::copy_n(saved_.data() + place * width_, width_, table_->state().data() + offsets_[place]);
    std::ranges::copy(shared_, table_->state().last(shared_.size()).begin());
  }

 private:
  /// A table up to this size is saved whole, and a larger one set by set.
  static constexpr size_t small_table_bytes = 64 << 10;

  bool saves_whole() const { return width_ == table_->state().size(); }

  void save(tables::Request request) {
    const size_t offset = saves_whole() ? 0 : table_->set_of(request) * width_;
    if (!offsets_.empty() && offsets_.back() == offset) return;
    if (offsets_.empty() && !saves_whole()) {
      const std::span<const uint64_t> shared = table_->state().subspan(table_->sets() * width_);
      shared_.assign(shared.begin(), shared.end());
    }
    offsets_.push_back(offset);
    const std::span<const uint64_t> words = table_->state().subspan(offset, width_);
    saved_.insert(saved_.end(), words.begin(), words.end());
  }

  tables::Table* table_ = nullptr;
  size_t width_ = 0;  ///< Words that are saved at a time.
  std::vector<size_t> offsets_;
  std::vector<uint64_t> saved_;
  std::vector<uint64_t> shared_;
};

}  // namespace tdsim::timediv
