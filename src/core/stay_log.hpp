// Keeps a segment's stays.
#pragma once

#include <utility>

#include "tdsim/core/stays.hpp"

namespace tdsim::core {

class StayLog {
 public:
  explicit StayLog(bool is_wanted) : is_wanted_(is_wanted) {}

  const Stays& stays() const { return stays_; }

  void begin_segment(Cycle now) {
    stays_.closed.clear();
    stays_.open = counted_ = 0;
    since_ = now;
  }

  [[gnu::always_inline]] void note(Address jump, Cycle now) {
    if (is_wanted_) stays_.closed.push_back({jump, now - std::exchange(since_, now)});
  }

  void note_if_later(Address place, Cycle now) {
    if (now > since_) note(place, now);
  }

  /// Ends what has been noted since the last call. It is dropped unless it counts.
  void settle(Cycle end, bool counts) {
    if (!counts) stays_.closed.resize(counted_);
    counted_ = stays_.closed.size();
    stays_.open = counts && is_wanted_ ? end - since_ : 0;
    since_ = end;
  }

 private:
  bool is_wanted_;
  Cycle since_;
  size_t counted_ = 0;
  Stays stays_;
};

}  // namespace tdsim::core
