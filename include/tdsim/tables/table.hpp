// A table is a part of a processor whose responses have no time in them: hit or miss, taken or not.
//
// Its whole state is an array of words, and a response depends only on that state and the request. That is all that
// time-division needs to send a table, compare it and replay an access history against it, so a new kind of table is
// exact without any code of its own for those.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "tdsim/machine/counters.hpp"

namespace tdsim::tables {

/// Each table defines its own encoding. The access history is most compact if `value` is 0 and responses are small.
struct Request {
  uint64_t key = 0;  ///< Below 2^55.
  uint64_t value = 0;
};

/// A response should say no more than the core needs, since any difference in it costs a repair.
using Response = uint64_t;

/// A low bit of a response that only increments a counter and has no effect on timing. If it differs when the access
/// history is replayed, the counter is corrected and no repair is needed.
struct StatBit {
  Response bit;
  machine::Counter counter;
  /// The bit has this meaning only in a response whose bits under `context_mask` are `context`.
  Response context_mask = 0;
  Response context = 0;
};

class PluginInstance;

class Table {
 public:
  /// The shared words follow those of the last set.
  Table(size_t sets, size_t words_per_set, size_t shared_words = 0)
      : words_(sets * words_per_set + shared_words), sets_(sets), words_per_set_(words_per_set) {}
  Table(const Table&) = delete;
  Table& operator=(const Table&) = delete;
  virtual ~Table() = default;

  virtual Response ask(Request request) = 0;
  /// Returns the only set that the request reads or changes. Any request may also use the shared words.
  virtual size_t set_of(Request request) const = 0;

  std::vector<StatBit> stat_bits;
  enum class Group : bool { memory, branches };
  Group group = Group::memory;
  std::shared_ptr<PluginInstance> plugin;  ///< May be null.
  /// If a user wrote the table's code, this names it for messages. Time-division keeps a watch on such a table.
  std::string user_code;
  /// Whether the logical mode warms it exactly, because nothing but commits and the branches in flight decide its
  /// state.
  bool follows_correct_path = false;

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
