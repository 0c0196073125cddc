// The narrow way from the core to a table, where the access history is recorded.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "tdsim/tables/table.hpp"

namespace tdsim::tables {

/// A view of questions and their answers, in order. Most take one word: the key, a flag for a value, and a short
/// answer.
struct History {
  static constexpr size_t longest_entry = 3;
  static constexpr uint64_t long_answer = 128;
  static constexpr uint64_t has_value = 256;
  static constexpr unsigned key_shift = 9;

  /// Returns the entry's end, and may write as far as that of the longest.
  static uint64_t* write(uint64_t* next, Question question, Answer answer) {
    *next++ = question.key << key_shift | (question.value != 0 ? has_value : 0) | std::min(answer, long_answer);
    *next = question.value;
    next += question.value != 0 ? 1 : 0;
    *next = answer;
    return next + (answer >= long_answer ? 1 : 0);
  }

  /// Calls `visit(question, answer)` until it is false, and tells whether it never was. It may change an aside.
  template <class Visit>
  bool all_of(Visit visit) const {
    for (auto next = words.begin(); next != words.end();) {
      uint64_t& first = *next++;
      const Question question{first >> key_shift, (first & has_value) != 0 ? *next++ : 0};
      const bool is_long = (first & long_answer) != 0;
      uint64_t& holder = is_long ? *next++ : first;
      const Answer recorded = is_long ? holder : holder % long_answer;
      Answer answer = recorded;
      if (!visit(question, answer)) return false;
      if (answer != recorded) holder ^= answer ^ recorded;
    }
    return true;
  }

  std::span<uint64_t> words;
};

class Port {
 public:
  explicit Port(Table& table) : table_(&table) {}
  Port(const Port&) = delete;
  Port& operator=(const Port&) = delete;
  virtual ~Port() = default;

  [[gnu::always_inline]] Answer ask(Question question) {
    const Answer answer = table_->ask(question);
    if (next_ != nullptr) {
      next_ = History::write(next_, question, answer);
      if (next_ > last_) [[unlikely]]
        make_room();
    }
    return answer;
  }

  Table& table() const { return *table_; }
  /// What was asked since the segment began, if it is recorded.
  History history() { return {{words_.data(), next_ == nullptr ? words_.data() : next_}}; }

  void begin_segment(bool recording) {
    next_ = recording ? words_.data() : nullptr;
    last_ = &words_[words_.size() - History::longest_entry];
  }

  /// For a port that answers some questions itself.
  virtual void forget_repeats() {}

 private:
  [[gnu::noinline]] void make_room() {
    const size_t used = history().words.size();
    words_.resize(2 * words_.size());
    begin_segment(true);
    next_ += used;
  }

  Table* table_;
  uint64_t* next_ = nullptr;  ///< Null unless it records.
  uint64_t* last_ = nullptr;  ///< Where any entry still fits.
  std::vector<uint64_t> words_ = std::vector<uint64_t>(64);
};

}  // namespace tdsim::tables
