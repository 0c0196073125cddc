// The critical-path clock: how long a run would take if each rank had a core to itself.
#pragma once

#include <chrono>
#include <cstddef>
#include <functional>
#include <utility>

namespace tdsim::cluster {

using Seconds = std::chrono::duration<double>;

/// The processor time that the calling thread has used, with that of the children that it has forked.
Seconds thread_time();

/// By default, a port of 25 Gbit/s Ethernet.
struct LinkCost {
  Seconds latency{50e-6};
  double bytes_per_second = 25e9 / 8;

  Seconds time_to_carry(size_t bytes) const { return Seconds(static_cast<double>(bytes) / bytes_per_second); }
};

/// The clock advances by the rank's own processor time while the rank works, and stands still while it waits. When the
/// rank takes a message whose arrival time is still ahead, the clock jumps to that time.
class CriticalPathClock {
 public:
  using Source = std::function<Seconds()>;

  explicit CriticalPathClock(Source processor_time) : processor_time_(std::move(processor_time)) {}

  Seconds now() const { return busy() + waited_; }
  /// The processor time, without what was used while waiting.
  Seconds busy() const { return processor_time_() - spent_waiting_; }
  Seconds waited() const { return waited_; }

  /// Runs the action with the clock stopped, so that its processor time does not count.
  template <class Action>
  void while_stopped(Action action) {
    const Seconds before = processor_time_();
    action();
    spent_waiting_ += processor_time_() - before;
  }

  void advance_to(Seconds time) {
    if (const Seconds present = now(); time > present) waited_ += time - present;
  }

 private:
  Source processor_time_;
  Seconds spent_waiting_{0};
  Seconds waited_{0};
};

}  // namespace tdsim::cluster
