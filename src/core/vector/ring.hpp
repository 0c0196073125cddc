// A queue whose items keep their numbers while older ones leave, and that grows as needed.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

namespace tdsim::core {

/// Numbers start at 1, so that 0 is older than any item and can stand for none.
template <class T>
class Ring {
 public:
  using Number = uint64_t;

  T& operator[](Number number) { return items_[number & mask_]; }
  const T& operator[](Number number) const { return items_[number & mask_]; }
  Number oldest() const { return oldest_; }
  Number next() const { return next_; }
  bool is_empty() const { return oldest_ == next_; }

  /// It may move the other items.
  T& push(const T& item) {
    if (next_ - oldest_ > mask_) [[unlikely]]
      grow();
    return (*this)[next_++] = item;
  }
  void drop_before(Number number) { oldest_ = number; }
  void drop_from(Number number) { next_ = number; }

 private:
  [[gnu::noinline]] void grow() {
    std::vector<T> larger(2 * items_.size());
    for (Number number = oldest_; number < next_; ++number) larger[number % larger.size()] = (*this)[number];
    items_ = std::move(larger);
    mask_ = items_.size() - 1;
  }

  std::vector<T> items_ = std::vector<T>(1);
  Number mask_ = 0;
  Number oldest_ = 1;
  Number next_ = 1;
};

}  // namespace tdsim::core
