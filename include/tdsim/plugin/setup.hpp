// What a plug-in is constructed from, and the two kinds of member that tdsim provides: arrays and counters.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <stdexcept>
#include <type_traits>

#include "tdsim/support/bits.hpp"
#include "tdsim/support/units.hpp"
#include "tdsim/support/vectorised.hpp"

namespace tdsim::plugin {

/// The values that a setting may take.
struct Limits {
  uint64_t min = 0;
  uint64_t max = 1 << 24;
  bool power_of_two = false;
};
inline constexpr Limits table_size{1, 1 << 24, true};

/// The cache of a prefetcher or a replacement policy. A TLB is a cache whose lines are pages.
struct CacheInfo {
  size_t sets = 0;
  size_t ways = 0;
  unsigned line_shift = 0;
  unsigned level = 0;
};

/// tdsim constructs each plug-in once with a made-up cache, to learn its settings and counters. So the constructor must
/// declare the same ones, with the same defaults, whatever the machine is.
class Setup {
 public:
  /// Declares a setting, and returns its value.
  virtual uint64_t setting(const char* name, uint64_t default_value, const char* description, Limits limits) = 0;
  uint64_t setting(const char* name, uint64_t default_value, const char* description) {
    return setting(name, default_value, description, {});
  }
  /// Adds to the bits that the design would take in hardware, which tdsim only reports.
  virtual void add_storage(uint64_t bits) = 0;

  // Counter and Array call these.
  virtual void add_counter(const char* name, const char* description, uint64_t* count) = 0;
  virtual void* allocate(size_t count, size_t size) = 0;

  CacheInfo cache;
  size_t cores = 1;

 protected:
  ~Setup() = default;
};

/// A count of events, which appears in the results. It cannot be read, since tdsim empties it from time to time.
class Counter {
 public:
  Counter(Setup& setup, const char* name, const char* description) { setup.add_counter(name, description, &count_); }
  Counter(const Counter&) = delete;
  Counter& operator=(const Counter&) = delete;
  ~Counter() = default;

  void operator++() { ++count_; }
  void operator++(int) { ++count_; }
  void operator+=(uint64_t amount) { count_ += amount; }

 private:
  uint64_t count_ = 0;
};

inline constexpr size_t max_alignment = 16;

/// An array whose size is chosen in the constructor. Unlike a std::vector it holds no pointer, so tdsim can copy it to
/// another rank: its elements lie just behind the plug-in, and it knows only how far.
template <class T>
class Array {
 public:
  static_assert(std::is_trivially_destructible_v<T> && alignof(T) <= max_alignment,
                "the elements of an Array must be plain values");

  Array(Setup& setup, size_t size, const T& value = T())
      : distance_(reinterpret_cast<std::byte*>(setup.allocate(size, sizeof(T))) - reinterpret_cast<std::byte*>(this)),
        size_(size) {
    for (T& element : *this) ::new (&element) T(value);
  }
  Array(const Array&) = delete;
  Array& operator=(const Array&) = delete;
  ~Array() = default;

  size_t size() const { return size_; }
  T* begin() { return reinterpret_cast<T*>(reinterpret_cast<std::byte*>(this) + distance_); }
  const T* begin() const { return reinterpret_cast<const T*>(reinterpret_cast<const std::byte*>(this) + distance_); }
  T* end() { return begin() + size_; }
  const T* end() const { return begin() + size_; }
  T& operator[](size_t index) { return begin()[checked(index)]; }
  const T& operator[](size_t index) const { return begin()[checked(index)]; }

 private:
  size_t checked(size_t index) const {
    if (index >= size_) [[unlikely]]
      throw std::out_of_range("an index is past the end of an Array");
    return index;
  }

  ptrdiff_t distance_;
  size_t size_;
};

/// Moves a saturating counter one step up or down.
template <class T>
constexpr void saturating_step(T& counter, bool up, int min, int max) {
  const int next = counter + (up ? 1 : -1);
  counter = static_cast<T>(next < min ? min : next > max ? max : next);
}

}  // namespace tdsim::plugin
