// Simulates a segment again for the uncore alone: the L2, all that lies below it, and their prefetchers.
//
// A guess at a large cache is seldom quite right, but most differences are of a kind that the core never sees, such as
// another victim. The uncore gets a few requests in a segment, so running it on those is far cheaper than a repair. If
// it then gives the same answers in the same cycles, the rest of the core would do just what it did.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "tdsim/machine/counters.hpp"

namespace tdsim::core {

class UncoreReplay {
 public:
  UncoreReplay() = default;
  UncoreReplay(const UncoreReplay&) = delete;
  UncoreReplay& operator=(const UncoreReplay&) = delete;
  virtual ~UncoreReplay() = default;

  /// All that passed between the uncore and the rest of the core in the latest segment, if that was recorded.
  virtual std::span<const uint64_t> history() const = 0;

  enum class Until : bool { first_difference, end };
  /// Runs a history from `start`, which is the `Pipeline::uncore` of a cut. The caller begins a segment on the ports of
  /// the uncore's tables. If the answers are the same, this replaces the uncore's counters and returns its state at the
  /// end. If not, and it has gone on to the end, the tables are a good guess at what a repair would leave in them.
  ///
  /// The core must be restored before it runs again.
  virtual std::optional<std::vector<uint64_t>> replay(std::span<const uint64_t> history,
                                                      std::span<const uint64_t> start, Until until,
                                                      machine::Counters& counters) = 0;
};

}  // namespace tdsim::core
