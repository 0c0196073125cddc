// What a job costs on this host in each mode, as a probe measures it: one short run on one rank.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "tdsim/cluster/clock.hpp"
#include "tdsim/job/job.hpp"

namespace tdsim::predict {

struct CostProfile {
  using Seconds = cluster::Seconds;

  /// The time that each mode would take from the start of the run to a position. The times of the logical and the
  /// detailed mode count from `begin`.
  struct Point {
    InstructionCount position;
    Seconds functional{0};
    Seconds logical{0};
    Seconds detailed{0};
    /// The journal's bytes up to here that other ranks cannot read from their own files.
    double bytes = 0;
  };
  /// The points are in order, from position 0 to the end of the part that can be divided.
  std::vector<Point> points{Point()};
  InstructionCount begin;  ///< Where measuring begins.
  /// The time for the rest of the run, which is on several cores and so cannot be divided.
  Seconds undivided{0};
  uint64_t instructions = 0;  ///< The number that the run would measure.

  // These three are extra times, as shares of the detailed mode's.
  double recording = 0;
  double verifying = 0;
  double repair = 0;
  double simulated_again = 0;  ///< The share of the instructions.
  /// What the host takes to give a rank a byte of memory for the first time.
  Seconds first_touch{0};

  /// The time that the detailed mode loses at the start of an interval, while the host's caches are cold.
  Seconds cold_start{0};
  /// One link of the chain of verification: the time to take a state, verify an interval that needs no repair, and hand
  /// off the difference.
  Seconds link{0};
  Seconds start_up{0};
  size_t state_bytes = 0;  ///< The size of a whole state as it is sent.
  double record_bytes_per_instruction = 0;
  /// The host memory for the guest, its translations and the tables.
  uint64_t resident_bytes = 0;
  /// Whether the guest read a clock. The probe's clocks count instructions, so it cannot tell what those readings would
  /// cost with --clock cycles.
  bool has_read_clock = false;
  /// How the logical mode's time divides among ranks that share a guest. The four add up to 1.
  struct LogicalShares {
    double preview = 1;
    double memory = 0;
    double direction_plugin = 0;
    double other_predictors = 0;
  } logical_shares;
  /// What translating the program for the logical mode has cost the probe. Each rank that previews pays about as much.
  Seconds translating{0};
  /// The total of the memory that the guest wrote and then unmapped.
  uint64_t freed_bytes = 0;

  InstructionCount end() const { return points.back().position; }
  /// Interpolates between the points.
  Point at(InstructionCount position) const;
  /// The time on one rank.
  Seconds sequential() const { return start_up + at(begin).functional + points.back().detailed + undivided; }
};

/// Runs the guest once against its host, mostly in the functional mode. Throws Error.
CostProfile probe(const job::Job& job);

}  // namespace tdsim::predict
