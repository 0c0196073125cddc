// Knows what each thread is doing: running the program's own code, or the OpenMP runtime's.
//
// A thread enters the runtime by one of libgomp's entry points, and the runtime enters a task or a parallel region by
// the function that it was given. Each ends on coming back to its return address with the same stack.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <unordered_map>
#include <vector>

#include "tdsim/timediv/sampler.hpp"

namespace tdsim::policy {

/// Where a stretch of the program's own code begins, or the number that a marker gave it.
using TaskType = uint64_t;

enum class Landmark : uint8_t {
  entry,
  region_entry,  ///< Its first argument is a function for each thread to run.
  task_entry,    ///< Its first argument is a task's.
  region,
  task,
  marked_begin,
  marked_end,
};

/// Those of libgomp and of markers, by address. The rest are learnt as the guest runs.
using Landmarks = std::vector<std::pair<Address, Landmark>>;
Landmarks find_landmarks(const timediv::Sampler& sampler);

class Tracker final : public logical::Watcher {
 public:
  explicit Tracker(const Landmarks& landmarks);
  void copy(const Tracker& other);

  struct Pursuit {
    bool is_in_runtime = false;
    /// Whether it is the same however the threads are timed. Another runtime's code may not be.
    bool is_work = false;
    TaskType type = 0;
  };
  Pursuit pursuit_of(const isa::Hart& hart);
  uint64_t tasks_begun() const { return knowledge_.tasks_begun; }

  /// Tells whether the thread has gone from one pursuit to another.
  bool note_arrival(const isa::Hart& hart);

  // For the fast gears.

  /// After such a change. True halts the gear.
  std::function<bool(const isa::Hart&)> on_change = [](const isa::Hart&) { return false; };
  std::function<void(const isa::Hart&)> on_leaving_kernel = [](const isa::Hart&) {};
  bool arrive(const isa::Hart& hart) override { return note_arrival(hart) && on_change(hart); }
  void leave_kernel(const isa::Hart& hart) override { on_leaving_kernel(hart); }

 private:
  struct Frame {
    Address returns_to = Address::never();
    uint64_t stack = ~uint64_t{0};
    enum class Kind : uint8_t { runtime, body, marked } kind = Kind::runtime;
  };
  struct Thread {
    std::vector<Frame> frames;
    TaskType type = 0;

    bool is_in(Frame::Kind kind) const { return !frames.empty() && frames.back().kind == kind; }
  };

  Thread& thread_of(const isa::Hart& hart);
  void call(Thread& thread, const isa::Hart& hart, Frame::Kind kind);
  bool pass(Landmark landmark, Thread& thread, const isa::Hart& hart);

  struct {
    std::unordered_map<uint64_t, Landmark> landmarks;
    std::map<uint64_t, Thread> threads;  ///< By their tp registers.
    bool has_markers = false;
    uint64_t tasks_begun = 0;
  } knowledge_;
};

}  // namespace tdsim::policy
