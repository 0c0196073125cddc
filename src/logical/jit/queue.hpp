// Queues of the events that translated code produces and the Warmer consumes in batches.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "jit/packed_counts.hpp"
#include "tdsim/isa/extensions.hpp"

namespace tdsim::logical::jit {

/// The most instructions that may run before the queues are drained. No field of the clock can overflow in a slice.
inline constexpr uint64_t max_slice_length = PackedCounts::max_field;

/// A queue has room for the most events that a slice can produce, so adding one needs no check.
template <class Event = uint64_t, size_t PerInstruction = 1, size_t Extra = 0>
struct Queue {
  std::array<Event, max_slice_length * PerInstruction + Extra> events;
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
///
/// A vector instruction may queue its pc and an access for each of its bytes. So it runs only while the queue holds
/// fewer than `vector_queue_limit` events, and the queue has that much more room.
inline constexpr size_t vector_queue_limit = 6 * max_slice_length;
using LineQueue = Queue<uint64_t, 4, vector_queue_limit + 2 * isa::max_vector_length>;

}  // namespace tdsim::logical::jit
