// The narrow way from the core to a table, where the access history is recorded.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "tdsim/tables/table.hpp"

namespace tdsim::tables {

/// Questions and their answers, in order. Most take one word: the key, a flag for a value, and a short answer.
class History {
 public:
  void add(Question question, Answer answer) {
    words_.push_back(question.key << key_shift | (question.value != 0 ? has_value : 0) | std::min(answer, long_answer));
    if (question.value != 0) words_.push_back(question.value);
    if (answer >= long_answer) words_.push_back(answer);
  }

  /// Calls `visit(question, answer)` until it is false, and tells whether it never was.
  template <class Visit>
  bool all_of(Visit visit) const {
    for (auto next = words_.begin(); next != words_.end();) {
      const uint64_t word = *next++;
      const Question question{word >> key_shift, (word & has_value) != 0 ? *next++ : 0};
      if (!visit(question, (word & long_answer) == long_answer ? *next++ : word & long_answer)) return false;
    }
    return true;
  }

  void clear() { words_.clear(); }
  size_t footprint() const { return words_.size() * sizeof(uint64_t); }

 private:
  static constexpr uint64_t long_answer = 255;
  static constexpr uint64_t has_value = 256;
  static constexpr unsigned key_shift = 9;

  std::vector<uint64_t> words_;
};

class Port {
 public:
  explicit Port(Table& table) : table_(&table) {}

  Answer ask(Question question) {
    const Answer answer = table_->ask(question);
    if (recording_) history_.add(question, answer);
    return answer;
  }

  Table& table() const { return *table_; }
  /// What was asked since the segment began, if it is recorded.
  const History& history() const { return history_; }

  void begin_segment(bool recording) {
    history_.clear();
    recording_ = recording;
  }

 private:
  Table* table_;
  History history_;
  bool recording_ = false;
};

}  // namespace tdsim::tables
