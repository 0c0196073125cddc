// Each part of the core lists its state once, in a `transfer` function, which these two turn into saving and restoring.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <type_traits>
#include <vector>

#include "tdsim/support/units.hpp"

namespace tdsim::core {

template <class T>
concept Plain = std::has_unique_object_representations_v<T>;

template <class T>
inline constexpr size_t words_in = (sizeof(T) + 7) / 8;

class Saver {
 public:
  static constexpr bool restores = false;

  Saver(std::vector<uint64_t>& words, Cycle now) : words_(words), now_(now) {}

  template <Plain T>
  void value(const T& item) {
    std::array<uint64_t, words_in<T>> words{};
    std::memcpy(words.data(), &item, sizeof item);
    for (const uint64_t word : words) words_.push_back(word);
  }

  /// A cycle that something waits for. All that have come are alike.
  void time(Cycle cycle) { words_.push_back(cycle == Cycle::never() ? cycle.value() : std::max(cycle, now_) - now_); }

  template <class T>
  void size(const std::vector<T>& items) {
    words_.push_back(items.size());
  }

  Cycle now() const { return now_; }

 private:
  std::vector<uint64_t>& words_;
  Cycle now_;
};

class Restorer {
 public:
  static constexpr bool restores = true;

  Restorer(const std::vector<uint64_t>& words, Cycle now) : next_(words.data()), now_(now) {}

  template <Plain T>
  void value(T& item) {
    std::memcpy(static_cast<void*>(&item), next_, sizeof item);
    next_ += words_in<T>;
  }

  void time(Cycle& cycle) {
    value(cycle);
    if (cycle != Cycle::never()) cycle += now_.value();
  }

  template <class T>
  void size(std::vector<T>& items) {
    items.resize(*next_++);
  }

  Cycle now() const { return now_; }

 private:
  const uint64_t* next_;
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
