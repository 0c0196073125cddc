// Saves and restores a pipeline. Each part of the core lists its state once, in a `transfer` function, which is called
// with either a Saver or a Restorer.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <type_traits>
#include <vector>

#include "tdsim/support/units.hpp"

namespace tdsim::core {

template <class T>
concept Plain = std::has_unique_object_representations_v<T>;

/// Some saved times lie in the past, so a restored pipeline's present must be far from cycle 0.
inline constexpr Cycle first_restored_cycle(uint64_t{1} << 32);

class Saver {
 public:
  static constexpr bool restores = false;

  /// The Saver writes into `scratch`, and enlarges it as needed.
  Saver(std::vector<std::byte>& scratch, Cycle now) : bytes_(scratch), now_(now) {}

  template <Plain T>
  [[gnu::always_inline]] void value(const T& item) {
    if (used_ + sizeof item > bytes_.size()) [[unlikely]]
      bytes_.resize(2 * (used_ + sizeof item));
    std::memcpy(bytes_.data() + used_, &item, sizeof item);
    used_ += sizeof item;
  }

  /// Saves a cycle that something waits for, relative to the present. All past cycles are saved as 0, since they have
  /// the same effect and must not make two pipelines differ.
  [[gnu::always_inline]] void time(Cycle cycle) {
    value(cycle == Cycle::never() ? cycle.value() : std::max(cycle, now_) - now_);
  }

  template <class T>
  void size(const std::vector<T>& items) {
    value(items.size());
  }

  Cycle now() const { return now_; }
  static bool is_exhausted() { return false; }

  std::vector<uint64_t> words() const {
    std::vector<uint64_t> words((used_ + 7) / 8);
    std::memcpy(words.data(), bytes_.data(), used_);
    return words;
  }

 private:
  std::vector<std::byte>& bytes_;
  size_t used_ = 0;
  Cycle now_;
};

class Restorer {
 public:
  static constexpr bool restores = true;

  Restorer(std::span<const uint64_t> words, Cycle now)
      : next_(reinterpret_cast<const std::byte*>(words.data())), end_(next_ + 8 * words.size()), now_(now) {}

  template <Plain T>
  void value(T& item) {
    std::memcpy(static_cast<void*>(&item), next_, sizeof item);
    next_ += sizeof item;
  }

  void time(Cycle& cycle) {
    value(cycle);
    if (cycle != Cycle::never()) cycle += now_.value();
  }

  template <class T>
  void size(std::vector<T>& items) {
    size_t count = 0;
    value(count);
    items.resize(count);
  }

  Cycle now() const { return now_; }
  /// Whether only the padding of the last word is left.
  bool is_exhausted() const { return end_ - next_ < 8; }

 private:
  const std::byte* next_;
  const std::byte* end_;
  Cycle now_;
};

/// Gives each field the value that it has in an empty pipeline: zero, or for a time the present.
class Clearer {
 public:
  explicit Clearer(Cycle now) : now_(now) {}

  template <Plain T>
  static void value(T& item) {
    item = {};
  }
  void time(Cycle& cycle) const { cycle = now_; }

 private:
  Cycle now_;
};

/// Transfers a counter as its distance below an origin, so that where counting began does not matter.
template <class Archive, class T>
void transfer_distance(Archive& archive, T& counter, T origin) {
  auto distance = origin - counter;
  archive.value(distance);
  counter = origin - distance;
}

}  // namespace tdsim::core
