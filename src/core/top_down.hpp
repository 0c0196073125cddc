// The top-down breakdown of dispatch slots (Yasin, ISPASS 2014), with the resource behind each stall, and the queues'
// occupancy. A cycle has `core.dispatch_width` slots, and each goes to one counter of each level.
//
// Nothing changes in cycles that the core skips, so they are counted later, as copies of the cycle before them.
#pragma once

#include <array>
#include <cstdint>
#include <utility>

#include "tdsim/machine/counters.hpp"
#include "tdsim/support/units.hpp"

namespace tdsim::core {

/// Why dispatch has stopped in a cycle. From `rob` on, it is for the back end.
enum class Stall : uint8_t {
  fetch_latency,
  fetch_bandwidth,
  mispredict_recovery,
  replay_recovery,
  rob,
  issue_queue,
  load_queue,  ///< These four are in the order of Resource.
  store_queue,
  integer_registers,
  float_registers,
  serializing,
};

class TopDown {
 public:
  /// In the order of the `occupancy` counters.
  using Occupancy = std::array<uint64_t, 6>;

  explicit TopDown(const machine::Core& core) : width_(core.dispatch_width), is_on_(core.extended_counters) {}

  bool is_on() const { return is_on_; }

  /// Counts the cycles before `end` that have not been counted. The occupancy is that at the end of the latest of them.
  [[gnu::always_inline]] void count_until(Cycle end, const Occupancy& occupancy, machine::Counters& counters) {
    constexpr size_t first = machine::Counter("occupancy.target_queue").index();
    static_assert(first + Occupancy().size() - 1 == machine::Counter("occupancy.store_queue").index());
    if (end <= counted_until_) return;
    const uint64_t cycles = end - std::exchange(counted_until_, end);
    for (size_t queue = 0; queue < occupancy.size(); ++queue)
      counters.values[first + queue] += cycles * occupancy[queue];
    const uint64_t lost = cycles * width_ - std::exchange(used_slots_, 0);
    counters.values[counter_of(stall_)] += lost;
    counters["topdown.memory_bound"] += is_memory_bound_ ? lost : 0;
  }
  /// Leaves out the cycles before `end`, in which the core had no thread.
  void skip_until(Cycle end) {
    counted_until_ = end;
    used_slots_ = 0;
  }

  /// Gives slots of the present cycle to operations, and counts them there.
  void use_slots(uint64_t& counter, uint64_t count, Cycle now) {
    if (now < counted_until_) return;  // A marker has ended this cycle's counting.
    counter += count;
    used_slots_ += count;
  }
  bool has_used_slots() const { return used_slots_ != 0; }
  /// Says why the present cycle's other slots are lost.
  void stall(Stall stall, bool is_memory_bound = false) {
    stall_ = stall;
    is_memory_bound_ = is_memory_bound;
  }

  /// A squash keeps the front end idle until the given cycle.
  void begin_recovery(Stall kind, Cycle end) {
    recovery_ = kind;
    recovery_ends_ = end;
  }
  Cycle recovery_ends() const { return recovery_ends_; }
  Stall front_end_stall(Cycle now) const {
    return now < recovery_ends_ ? recovery_ : has_used_slots() ? Stall::fetch_bandwidth : Stall::fetch_latency;
  }

  /// Fills in the counters that are sums or differences of others.
  static void derive(machine::Counters& counters) {
    uint64_t back_end = 0;
    for (size_t index = counter_of(Stall::rob); index <= counter_of(Stall::serializing); ++index)
      back_end += counters.values[index];
    counters["topdown.retiring"] = counters["topdown.light_operations"] + counters["topdown.heavy_operations"];
    counters["topdown.bad_speculation"] = counters["topdown.branch_mispredicts"] + counters["topdown.machine_clears"];
    counters["topdown.frontend_bound"] = counters["topdown.fetch_latency"] + counters["topdown.fetch_bandwidth"];
    counters["topdown.backend_bound"] = back_end;
    counters["topdown.core_bound"] = back_end - counters["topdown.memory_bound"];
  }

  /// All cycles must have been counted.
  template <class Archive>
  void transfer(Archive& archive) {
    archive.time(recovery_ends_);
    if (recovery_ends_ > archive.now()) archive.value(recovery_);
  }
  void reset(Cycle now) {
    skip_until(now);
    recovery_ends_ = now;
  }

 private:
  static size_t counter_of(Stall stall) {
    static constexpr auto counters = std::to_array<machine::Counter>(
        {"topdown.fetch_latency", "topdown.fetch_bandwidth", "topdown.branch_mispredicts", "topdown.machine_clears",
         "stalls.rob", "stalls.issue_queue", "stalls.load_queue", "stalls.store_queue", "stalls.integer_registers",
         "stalls.float_registers", "stalls.serializing"});
    return counters[static_cast<size_t>(stall)].index();
  }

  uint64_t width_;
  bool is_on_;
  Cycle counted_until_;
  uint64_t used_slots_ = 0;  ///< In the cycle `counted_until_`.
  Stall stall_ = Stall::fetch_latency;
  bool is_memory_bound_ = false;
  Stall recovery_ = Stall::mispredict_recovery;
  Cycle recovery_ends_;
};

}  // namespace tdsim::core
