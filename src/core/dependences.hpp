// The wakeup matrix: which ROB entries wait for which. Waking all of a producer's dependants takes a few operations on
// bit masks, and normally no branch.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "mask.hpp"

namespace tdsim::core {

/// An entry can wait for one producer for each of its operands.
inline constexpr size_t max_operands = 3;

template <size_t Words>
class Dependences {
 public:
  using Bits = Mask<Words>;

  const Bits& waiting(size_t operand) const { return waiting_[operand]; }
  /// The result is valid only while the consumer waits for that operand.
  size_t producer_for(size_t operand, size_t consumer) const { return rows_[consumer].producers[operand]; }

  /// Call this when an entry is allocated, or before it gets a second set of dependants. `wake` does not clear them.
  void forget_dependants(size_t producer) {
    rows_[producer].consumers = {};
    if constexpr (Words > near_words) rows_[producer].has_far_consumers = false;
  }

  /// Makes the consumer's operand wait for the producer, if `waits`. The condition is a parameter so that the host need
  /// not branch on it.
  [[gnu::always_inline]] void link(size_t operand, size_t consumer, size_t producer, bool waits) {
    rows_[consumer].producers[operand] = static_cast<uint16_t>(producer);
    waiting_[operand].set_if(consumer, waits);
    const size_t offset = offset_of(consumer, producer);
    if (Words > near_words && offset * (waits ? 1 : 0) >= near_words) [[unlikely]] {
      rows_[producer].has_far_consumers = true;
    } else {
      rows_[producer].consumers[operand][offset % near_words] |= uint64_t{waits} << consumer % 64;
    }
  }

  [[gnu::always_inline]] void wake(size_t producer) {
    const Row& row = rows_[producer];
    for (size_t offset = 0; offset < near_words; ++offset) {
      const size_t word = (Bits::word_of(producer) + offset) % Words;
      for (size_t operand = 0; operand < max_operands; ++operand)
        waiting_[operand].words[word] &= ~row.consumers[operand][offset];
    }
    if (Words > near_words && row.has_far_consumers) [[unlikely]]
      wake_far(producer);
  }

  /// Unlinks squashed consumers, so that their producers cannot wake the instructions that reuse their entries.
  void remove(const Bits& consumers) {
    for (size_t operand = 0; operand < max_operands; ++operand) {
      (waiting_[operand] & consumers).for_each([&](size_t consumer) {
        const size_t producer = producer_for(operand, consumer);
        if (const size_t offset = offset_of(consumer, producer); offset < near_words)
          rows_[producer].consumers[operand][offset] &= ~(uint64_t{1} << consumer % 64);
      });
      waiting_[operand] -= consumers;
    }
  }

  void reset() { waiting_ = {}; }

 private:
  /// A row has consumer bits only for the producer's own word of 64 entries and the next, so that it fits in a host
  /// cache line. `wake_far` searches for consumers beyond those.
  static constexpr size_t near_words = std::min<size_t>(Words, 2);

  struct alignas(32 * near_words) Row {
    std::array<std::array<uint64_t, near_words>, max_operands> consumers;
    std::array<uint16_t, max_operands> producers;
    bool has_far_consumers;
  };

  static size_t offset_of(size_t consumer, size_t producer) {
    return (Bits::word_of(consumer) - Bits::word_of(producer)) % Words;
  }

  [[gnu::noinline]] void wake_far(size_t producer) {
    for (size_t operand = 0; operand < max_operands; ++operand) {
      waiting_[operand].for_each([&](size_t consumer) {
        if (producer_for(operand, consumer) == producer) waiting_[operand].reset(consumer);
      });
    }
  }

  std::array<Bits, max_operands> waiting_;
  std::array<Row, 64 * Words> rows_{};
};

}  // namespace tdsim::core
