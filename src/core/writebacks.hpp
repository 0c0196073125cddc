// The slots that have issued and have dependants still to wake, by when they will.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

#include "mask.hpp"
#include "window.hpp"

namespace tdsim::core {

/// A small window has so few that they are all searched. In a large one, those that are due soon go on a wheel.
template <class Slots>
class Writebacks {
 public:
  using Bits = Mask<Slots::words>;

  bool includes(size_t index) const { return searched_.test(index) || (has_wheel && wheeled_.test(index)); }
  template <class Use>
  void for_each(Use use) const {
    searched_.for_each(use);
    wheeled_.for_each(use);
  }

  [[gnu::always_inline]] void add(size_t index, Cycle writeback, Cycle now) {
    if constexpr (has_wheel) {
      Spoke& spoke = wheel_[writeback.value() % spokes];
      if (writeback - now < spokes && spoke.count < spoke.indices.size()) [[likely]] {
        spoke.indices[spoke.count++] = static_cast<uint16_t>(index);
        busy_spokes_ |= uint64_t{1} << writeback.value() % spokes;
        return wheeled_.set(index);
      }
    }
    searched_.set(index);
    next_search_ = std::min(next_search_, writeback);
  }

  /// None is due from now until this.
  Cycle next(Cycle now) const {
    if (!has_wheel || busy_spokes_ == 0) return next_search_;
    const int wait = std::countr_zero(std::rotr(busy_spokes_, static_cast<int>(now.value() % spokes)));
    return std::min(next_search_, now + static_cast<uint64_t>(wait));
  }

  template <class Wake>
  [[gnu::always_inline]] void take_due(const Slots& window, Cycle now, Wake wake) {
    if constexpr (has_wheel) {
      Spoke& spoke = wheel_[now.value() % spokes];
      for (size_t place = 0; place < spoke.count; ++place) {
        // One that was discarded stays on the wheel, and its slot may be in use again.
        const size_t index = spoke.indices[place];
        if (!wheeled_.test(index) || window.slots[index].retires != now + 1) continue;
        wheeled_.reset(index);
        wake(index);
      }
      spoke.count = 0;
      busy_spokes_ &= ~(uint64_t{1} << now.value() % spokes);
    }
    if (now >= next_search_) search(window, now, wake);
  }

  void remove(const Bits& slots) {
    searched_ -= slots;
    if constexpr (has_wheel) wheeled_ -= slots;
  }

  void reset() { *this = {}; }

 private:
  static constexpr bool has_wheel = Slots::words > 1;
  static constexpr size_t spokes = 64;

  struct Spoke {
    uint16_t count = 0;
    std::array<uint16_t, 15> indices;
  };

  template <class Wake>
  void search(const Slots& window, Cycle now, Wake wake) {
    next_search_ = Cycle::never();
    searched_.for_each([&](size_t index) {
      const Cycle writeback = window.slots[index].retires - 1;
      if (writeback <= now) {
        searched_.reset(index);
        wake(index);
      } else {
        next_search_ = std::min(next_search_, writeback);
      }
    });
  }

  Bits searched_;
  Cycle next_search_ = Cycle::never();
  Bits wheeled_;
  uint64_t busy_spokes_ = 0;
  std::array<Spoke, has_wheel ? spokes : 0> wheel_;
};

}  // namespace tdsim::core
