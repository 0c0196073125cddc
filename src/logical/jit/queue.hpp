// Events that translated code leaves for the tables.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "jit/tally.hpp"

namespace tdsim::logical::jit {

/// Instructions that may run before the queues must be emptied.
inline constexpr uint64_t longest_slice = Tally::most;

template <class Event = uint64_t, size_t PerInstruction = 1>
struct Queue {
  std::array<Event, longest_slice * PerInstruction> events;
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

/// An instruction may need a fetch, a writeback and a fill; or a page, a fetch and an access.
using LineQueue = Queue<uint64_t, 3>;

}  // namespace tdsim::logical::jit
