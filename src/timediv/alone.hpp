// What rank 0 must do now and then while it runs the guest with no other rank's help, and so takes no letters.
#pragma once

#include <algorithm>

#include "tdsim/timediv/job.hpp"

namespace tdsim::timediv {

/// For a fast gear: a small part of a second.
inline constexpr uint64_t stride_alone = 20'000'000;

/// Throws Interrupted.
inline void tend_alone(const Job& job) {
  if (job.is_interrupted()) throw Interrupted{};
  job.tend();
}

inline void report_alone(const Job& job, const Progress& progress) {
  tend_alone(job);
  job.on_progress(progress);
}

inline void run_functional_alone(const Job& job, const guest::Process& process, logical::FastGears& gears,
                                 InstructionCount end) {
  while (!process.has_ended() && process.position() < end) {
    tend_alone(job);
    gears.run_functional(std::min(end, process.position() + stride_alone));
  }
}

/// Runs logically from `warming_begins` on, and drops what that counts.
inline void run_unmeasured(const Job& job, const guest::Process& process, logical::FastGears& gears,
                           logical::Warmer& warmer, InstructionCount warming_begins, InstructionCount end) {
  run_functional_alone(job, process, gears, std::min(warming_begins, end));
  while (!process.has_ended() && process.position() < end) {
    tend_alone(job);
    gears.run_logical(std::min(end, process.position() + stride_alone), warmer);
    warmer.take_counters();
  }
}

}  // namespace tdsim::timediv
