// Which slots wait for which. Waking all of a producer's dependants takes a few operations on masks, and no branch.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "mask.hpp"

namespace tdsim::core {

/// A slot waits in up to three lanes, one for each operand.
inline constexpr size_t lanes = 3;

template <size_t Words>
class Dependences {
 public:
  using Bits = Mask<Words>;

  const Bits& waiting(size_t lane) const { return waiting_[lane]; }
  /// Means something only while the slot waits in that lane.
  size_t producer_for(size_t lane, size_t consumer) const { return rows_[consumer].producers[lane]; }

  /// Call for a slot that is taken into use, or is to wake another set of dependants.
  void forget_dependants(size_t producer) {
    rows_[producer].consumers = {};
    if constexpr (Words > near_words) rows_[producer].has_far_consumers = false;
  }

  [[gnu::always_inline]] void link(size_t lane, size_t consumer, size_t producer, bool waits) {
    rows_[consumer].producers[lane] = static_cast<uint16_t>(producer);
    waiting_[lane].set_if(consumer, waits);
    const size_t offset = offset_of(consumer, producer);
    const bool is_near = offset < near_words;
    rows_[producer].consumers[lane][offset % near_words] |= uint64_t{waits && is_near} << consumer % 64;
    if constexpr (Words > near_words) rows_[producer].has_far_consumers |= waits && !is_near;
  }

  [[gnu::always_inline]] void wake(size_t producer) {
    const Row& row = rows_[producer];
    for (size_t offset = 0; offset < near_words; ++offset) {
      const size_t word = (Bits::word_of(producer) + offset) % Words;
      for (size_t lane = 0; lane < lanes; ++lane) waiting_[lane].words[word] &= ~row.consumers[lane][offset];
    }
    if (Words > near_words && row.has_far_consumers) [[unlikely]]
      wake_far(producer);
  }

  void remove(const Bits& consumers) {
    for (size_t lane = 0; lane < lanes; ++lane) {
      (waiting_[lane] & consumers).for_each([&](size_t consumer) {
        const size_t producer = producer_for(lane, consumer);
        if (const size_t offset = offset_of(consumer, producer); offset < near_words)
          rows_[producer].consumers[lane][offset] &= ~(uint64_t{1} << consumer % 64);
      });
      waiting_[lane] -= consumers;
    }
  }

  void reset() { waiting_ = {}; }

 private:
  /// A row has bits for the producer's own word of slots and the next. Dependants beyond those are searched for.
  static constexpr size_t near_words = std::min<size_t>(Words, 2);

  struct alignas(32 * near_words) Row {
    std::array<std::array<uint64_t, near_words>, lanes> consumers;
    std::array<uint16_t, lanes> producers;
    bool has_far_consumers;
  };

  static size_t offset_of(size_t consumer, size_t producer) {
    return (Bits::word_of(consumer) - Bits::word_of(producer)) % Words;
  }

  [[gnu::noinline]] void wake_far(size_t producer) {
    for (size_t lane = 0; lane < lanes; ++lane) {
      waiting_[lane].for_each([&](size_t consumer) {
        if (producer_for(lane, consumer) == producer) waiting_[lane].reset(consumer);
      });
    }
  }

  std::array<Bits, lanes> waiting_;
  std::array<Row, 64 * Words> rows_{};
};

}  // namespace tdsim::core
