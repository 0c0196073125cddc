// Queues of the events that translated code produces and the Warmer consumes in batches.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "jit/packed_counts.hpp"

namespace tdsim::logical::jit {

/// The most instructions that may run before the queues are drained. No field of the clock can overflow in a slice.
inline constexpr uint64_t max_slice_length = PackedCounts::max_field;

/// A queue has room for the most events that a slice can produce, so adding one needs no check.
template <class Event = uint64_t, size_t PerInstruction = 1>
struct Queue {
  std::array<Event, max_slice_length * PerInstruction> events;
  Event* next = events.data();

  void add(Event event) { *next++ = event; }
  void add_if(bool condition, Event event) {
    *next = event;
    next += condition ? 1 : 0;
  }

  std::span<Event> take() {
    const std::span<Event> queued(events.data(), next);
    next = events.data();
    return queued;
  }
};

/// With a shadow L1, an instruction may queue a fetch, a writeback and a fill. Without one, it may queue an ITLB
/// access, a fetch, its pc and a data access.
using LineQueue = Queue<uint64_t, 4>;

}  // namespace tdsim::logical::jit
