// Notes when each instruction in flight came to each stage, and tells of it when it leaves.
#pragma once

#include <deque>

#include "tdsim/core/core.hpp"
#include "window.hpp"

namespace tdsim::core {

/// It knows only of those that were fetched since the core began.
template <class Slots>
class Biographer {
 public:
  Biographer(const Options& options, Slots& window) : take_(options.take_lifetime), window_(window) {}

  void reset() {
    lives_.clear();
    first_ = window_.fetched;
  }

  /// Call before fetch, and after it.
  void follow_window(Cycle now) {
    if (!is_wanted()) return;
    for (; first_ < window_.oldest; ++first_) {
      lives_.front().address = window_[first_].address;
      lives_.front().has_committed = true;
      tell(lives_.front(), first_, now);
      lives_.pop_front();
    }
    for (; first_ + lives_.size() > window_.fetched; lives_.pop_back())
      tell(lives_.back(), first_ + lives_.size() - 1, now);
    while (first_ + lives_.size() < window_.fetched) {
      const Slot& slot = window_[first_ + lives_.size()];
      lives_.push_back({.number = fetches_++, .pc = slot.pc, .instruction = slot.instruction, .fetched = now});
    }
  }

  void dispatch(Sequence sequence, Cycle now) {
    if (!is_wanted()) return;
    lives_[sequence - first_].dispatched = now;
    lives_[sequence - first_].issued = Cycle::never();
  }

  void issue(Sequence sequence, Cycle now) {
    if (is_wanted()) lives_[sequence - first_].issued = now;
  }

 private:
  /// Only the largest build has the code, so that no other is slowed.
  bool is_wanted() const { return Slots::size > machine::largest_window && take_ != nullptr; }

  void tell(Lifetime& life, Sequence sequence, Cycle now) {
    life.left = now;
    if (life.issued != Cycle::never() && window_[sequence].retires <= now)
      life.completed = window_[sequence].retires - 1;
    take_(life);
  }

  std::function<void(const Lifetime&)> take_;
  Slots& window_;
  std::deque<Lifetime> lives_;
  Sequence first_ = Slots::first;
  uint64_t fetches_ = 0;
};

}  // namespace tdsim::core
