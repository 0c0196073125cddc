// One bit for each slot of the instruction window.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

namespace tdsim::core {

/// With one word, which holds a small machine's window, each operation is one host instruction.
template <size_t Words>
class Mask {
 public:
  static constexpr size_t size = 64 * Words;

  bool any() const {
    uint64_t all = 0;
    for (const uint64_t word : words_) all |= word;
    return all != 0;
  }

  bool test(size_t bit) const { return (word_of(bit) >> bit % 64 & 1) != 0; }
  void set_if(size_t bit, bool condition) { word_of(bit) |= uint64_t{condition} << bit % 64; }
  void set(size_t bit) { set_if(bit, true); }
  void reset(size_t bit) { word_of(bit) &= ~(uint64_t{1} << bit % 64); }
  void assign(size_t bit, bool value) {
    reset(bit);
    set_if(bit, value);
  }

  /// Some bit must be set.
  size_t take_lowest() {
    size_t index = 0;
    while (index + 1 < Words && words_[index] == 0) ++index;
    const auto bit = static_cast<size_t>(__builtin_ctzll(words_[index]));
    words_[index] &= words_[index] - 1;
    return 64 * index + bit;
  }

  /// The bits below the lowest that is set, or all of them.
  Mask below_lowest() const {
    Mask result;
    for (size_t index = 0; index < Words; ++index) {
      result.words_[index] = (words_[index] - 1) & ~words_[index];
      if (words_[index] != 0) break;
    }
    return result;
  }

  /// Renumbers the bits so that `first` becomes bit 0. From the oldest slot, that puts them in order of age.
  Mask from(size_t first) const {
    Mask result;
    if constexpr (Words == 1) {
      result.words_[0] = std::rotr(words_[0], static_cast<int>(first));
    } else {
      for (size_t index = 0; index < Words; ++index) {
        const uint64_t low = words_[(first / 64 + index) % Words];
        const uint64_t high = words_[(first / 64 + index + 1) % Words];
        result.words_[index] = low >> first % 64 | high << 1 << (63 - first % 64);
      }
    }
    return result;
  }

  Mask& operator|=(const Mask& other) {
    for (size_t index = 0; index < Words; ++index) words_[index] |= other.words_[index];
    return *this;
  }
  Mask& operator&=(const Mask& other) {
    for (size_t index = 0; index < Words; ++index) words_[index] &= other.words_[index];
    return *this;
  }
  /// Takes away the other's bits.
  Mask& operator-=(const Mask& other) {
    for (size_t index = 0; index < Words; ++index) words_[index] &= ~other.words_[index];
    return *this;
  }
  friend Mask operator|(Mask a, const Mask& b) { return a |= b; }
  friend Mask operator&(Mask a, const Mask& b) { return a &= b; }
  friend Mask operator-(Mask a, const Mask& b) { return a -= b; }

 private:
  uint64_t& word_of(size_t bit) { return words_[Words == 1 ? 0 : bit / 64]; }
  uint64_t word_of(size_t bit) const { return words_[Words == 1 ? 0 : bit / 64]; }

  std::array<uint64_t, Words> words_{};
};

}  // namespace tdsim::core
