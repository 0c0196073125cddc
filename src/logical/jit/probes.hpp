// How translated code warms tables without ever calling out.
//
// It compares each access with the latest to the same set, and queues only those that differ. Branches are all queued.
// The queues are emptied into the tables between slices of the run. Only the two first-level caches share a table
// below them, so only they share a queue.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "tdsim/logical/warmer.hpp"

namespace tdsim::logical::jit {

/// Instructions that may run between two calls to `drain`.
inline constexpr uint64_t longest_slice = 8192;

template <class Event, size_t PerInstruction = 1>
struct Queue {
  Event* next = nullptr;
  std::array<Event, longest_slice * PerInstruction> events;

  std::span<const Event> take() {
    const std::span<const Event> queued(events.data(), next);
    next = events.data();
    return queued;
  }
};

struct Filter {
  static constexpr size_t most_sets = 1024;
  static constexpr tables::Line none = ~tables::Line{0};

  unsigned line_shift = 0;
  size_t set_mask = 0;
  std::array<tables::Line, most_sets> latest;
  /// The same line, if it has also been written.
  std::array<tables::Line, most_sets> latest_written;
};

/// The top byte of a queued line.
enum class Use : uint8_t { read, write, fetch };
inline constexpr unsigned use_shift = 56;

struct Probes {
  /// Forgets the latest accesses, as it must whenever something else may have changed the tables.
  void reset(const tables::Tables& tables);
  /// Does for an interpreted instruction what translated code does.
  void observe(const Step& step);
  void drain(Warmer& warmer);

  uint64_t data_accesses = 0;
  Filter l1i;
  Filter l1d;
  Filter itlb;
  Filter dtlb;
  Queue<uint64_t, 2> lines;
  Queue<uint64_t> code_pages;
  Queue<uint64_t> data_pages;
  Queue<tables::Transfer> transfers;
};

}  // namespace tdsim::logical::jit
