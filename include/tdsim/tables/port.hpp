// A port is the core's only path to a table, and records the access history.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "tdsim/tables/table.hpp"

namespace tdsim::tables {

/// A view of an access history: requests and their responses, in order. An entry takes one to three words. The first
/// holds the key, `has_value`, and either a response below 128 or the flag `long_response`. A nonzero request value
/// follows it, and then a long response.
struct AccessHistory {
  static constexpr size_t max_entry = 3;
  static constexpr uint64_t long_response = 128;
  static constexpr uint64_t has_value = 256;
  static constexpr unsigned key_shift = 9;

  /// Appends an entry at `next` and returns its end. To avoid branches it stores the optional words unconditionally, so
  /// there must be room for `max_entry` words.
  static uint64_t* write(uint64_t* next, Request request, Response response) {
    *next++ = request.key << key_shift | (request.value != 0 ? has_value : 0) | std::min(response, long_response);
    *next = request.value;
    next += request.value != 0 ? 1 : 0;
    *next = response;
    return next + (response >= long_response ? 1 : 0);
  }

  /// Calls `visit(request, response)` for each entry until a call returns false, and returns whether all were true.
  /// `visit` may flip a stat bit of the response, and the change is stored in the history.
  template <class Visit>
  bool all_of(Visit visit) const {
    for (auto next = words.begin(); next != words.end();) {
      uint64_t& first = *next++;
      const Request request{first >> key_shift, (first & has_value) != 0 ? *next++ : 0};
      const bool is_long = (first & long_response) != 0;
      uint64_t& response_word = is_long ? *next++ : first;
      const Response recorded = is_long ? response_word : response_word % long_response;
      Response response = recorded;
      if (!visit(request, response)) return false;
      if (response != recorded) response_word ^= response ^ recorded;
    }
    return true;
  }

  std::span<uint64_t> words;
};

class Port {
 public:
  /// The port adds itself to `list`, if there is one.
  explicit Port(Table& table, std::vector<Port*>* list = nullptr) : table_(&table), asked_(&table) {
    if (list != nullptr) list->push_back(this);
  }
  Port(const Port&) = delete;
  Port& operator=(const Port&) = delete;
  virtual ~Port() = default;

  [[gnu::always_inline]] Response ask(Request request) {
    const Response response = asked_->ask(request);
    if (next_ != nullptr) {
      next_ = AccessHistory::write(next_, request, response);
      if (next_ > last_fit_) [[unlikely]]
        grow();
    }
    return response;
  }

  Table& table() const { return *table_; }
  /// Sends requests to `proxy`, which must pass them on to the port's table, or be that table.
  void ask_through(Table& proxy) { asked_ = &proxy; }
  /// The access history of the current segment. It is empty unless the port is recording.
  AccessHistory history() { return {{words_.data(), next_ == nullptr ? words_.data() : next_}}; }

  void begin_segment(bool recording) {
    next_ = recording && keeps_history ? words_.data() : nullptr;
    last_fit_ = &words_[words_.size() - AccessHistory::max_entry];
  }

  /// A port that filters out repeated requests overrides this to clear its filter.
  virtual void forget_repeats() {}

  /// If not, the port records nothing even in a segment that is recorded.
  bool keeps_history = true;

 private:
  [[gnu::noinline]] void grow() {
    const size_t used = history().words.size();
    words_.resize(2 * words_.size());
    begin_segment(true);
    next_ += used;
  }

  Table* table_;
  Table* asked_;
  uint64_t* next_ = nullptr;      ///< Null unless the port is recording.
  uint64_t* last_fit_ = nullptr;  ///< The last position at which an entry of any length fits.
  std::vector<uint64_t> words_ = std::vector<uint64_t>(64);
};

}  // namespace tdsim::tables
