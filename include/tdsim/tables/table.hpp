// A table is the part of a processor that answers questions with no time in them: hit or miss, taken or not.
//
// Its whole state is an array of words, and its answers depend on that and the question alone. That is all that
// time-division needs to ship it, compare it and replay a history against it, so a new kind of table is exact without
// knowing of any of that.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "tdsim/machine/counters.hpp"

namespace tdsim::tables {

/// What the two words mean is the table's business. A history is shortest if `value` is zero and answers are small.
struct Question {
  uint64_t key = 0;  ///< Below 2^55.
  uint64_t value = 0;
};

/// Should say no more than the core needs, since any difference in it costs a repair.
using Answer = uint64_t;

/// One of the low bits of an answer, with which the core does nothing but count. A difference in it needs no repair.
struct Aside {
  Answer bit;
  machine::Counter counter;
};

class Table {
 public:
  Table(size_t sets, size_t words_per_set) : words_(sets * words_per_set), sets_(sets), words_per_set_(words_per_set) {}
  Table(const Table&) = delete;
  Table& operator=(const Table&) = delete;
  virtual ~Table() = default;

  virtual Answer ask(Question question) = 0;
  /// The one set that a question reads and changes.
  virtual size_t set_of(Question question) const = 0;

  std::vector<Aside> asides;

  std::span<uint64_t> state() { return words_; }
  std::span<const uint64_t> state() const { return words_; }
  size_t sets() const { return sets_; }
  size_t words_per_set() const { return words_per_set_; }

 protected:
  std::span<uint64_t> set(size_t index) { return {&words_[index * words_per_set_], words_per_set_}; }

 private:
  std::vector<uint64_t> words_;
  size_t sets_;
  size_t words_per_set_;
};

}  // namespace tdsim::tables
