// How a run that is under way keeps in touch with its caller.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "tdsim/job/resume_point.hpp"

namespace tdsim::job {

struct Progress {
  uint64_t measured = 0;
  /// Instructions to measure in all, once that is known.
  std::optional<uint64_t> total;
  /// How many of those an earlier run had measured.
  uint64_t resumed = 0;
  /// A sampling policy goes through the run several times, and numbers its passes from 1.
  uint64_t pass = 0;
};

/// Thrown on rank 0 if the run is interrupted on any rank. The sink has been given the latest resume point by then.
struct Interrupted {};

struct Monitor {
  std::function<void(const Progress&)> on_progress = [](const Progress&) {};
  // These two may be null.
  ProgressSink* sink = nullptr;
  const std::atomic<bool>* interruption = nullptr;
  std::function<void(const std::string&)> warn = [](const std::string&) {};

  bool is_interrupted() const { return interruption != nullptr && *interruption; }
  bool wants_resume_point() const;
  /// Whatever runs the guest against its real host calls one of these often. The second throws Interrupted too.
  void poll_sink() const;
  void poll() const;

  /// For a part of a run that begins after so many measured instructions, and counts its own from there.
  Monitor after(uint64_t earlier, uint64_t resumed = 0) const;
};

}  // namespace tdsim::job
