// How long a job would take on any number of ranks, from a short look at it on one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "tdsim/timediv/job.hpp"
#include "tdsim/timediv/policy.hpp"

namespace tdsim::timediv {

/// What a job costs on this host.
struct Profile {
  using Seconds = cluster::Seconds;

  /// The time that each gear would take from the start of the run to a position. The logical and the detailed gear
  /// begin at `begin`.
  struct Point {
    InstructionCount position;
    Seconds functional{0};
    Seconds logical{0};
    Seconds detailed{0};
    /// Of the journal, those that no other rank can read for itself.
    double bytes = 0;
  };
  /// In order, from position 0 to the end of the part that can be divided.
  std::vector<Point> course{Point()};
  InstructionCount begin;
  /// What follows on several cores, and so on one rank.
  Seconds undivided{0};
  uint64_t instructions = 0;  ///< All that would be measured.

  // As shares of the detailed gear's time.
  double recording = 0;
  double verifying = 0;
  double repair = 0;

  /// What the detailed gear loses on finding the host's caches cold.
  Seconds cold_start{0};
  /// To take a state, verify an interval that needs no repair, and hand on the difference.
  Seconds link{0};
  Seconds start_up{0};
  size_t state_bytes = 0;
  double record_bytes_per_instruction = 0;
  /// The guest, its translations and the tables.
  uint64_t resident_bytes = 0;
  /// The probe's clocks count instructions, so it cannot tell what readings of the cycles would cost.
  bool has_read_clock = false;
  /// What the guest wrote and then unmapped, in all.
  uint64_t freed_bytes = 0;

  InstructionCount end() const { return course.back().position; }
  Point at(InstructionCount position) const;
  Seconds sequential() const { return start_up + at(begin).functional + course.back().detailed + undivided; }
};

/// Runs the guest once against its host, mostly in the functional gear. Throws Error.
Profile probe(const Job& job);

/// Where the time that is not spent in the detailed gear goes, as shares of all ranks' time.
struct Losses {
  double functional = 0;
  double recording = 0;
  double repair = 0;
  double pathfinders = 0;  ///< Their work, and waiting for it.
  double chain = 0;        ///< Waiting for verification.
  double journal = 0;
  double edges = 0;  ///< Start-up, and waiting for the last intervals.
  double undivided = 0;
};

struct Rehearsal {
  cluster::Seconds time{0};
  Losses losses;
  uint64_t bytes_per_rank = 0;
};

/// Plays the run through with the engine's own dispatcher and the policy, and ranks that only add up their costs.
Rehearsal rehearse(const Job& job, const Profile& profile, Policy& policy, int ranks);

}  // namespace tdsim::timediv
