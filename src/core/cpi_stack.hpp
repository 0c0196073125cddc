// Gives every commit slot that is not used a cause.
//
// The slots lost before an instruction commits are its own, as far back as it has been late since dispatch. Any before
// those are lost to whatever held up its dispatch.
#pragma once

#include <algorithm>
#include <cstdint>

#include "archive.hpp"
#include "window.hpp"

namespace tdsim::core {

class CpiStack {
 public:
  /// From dispatch to commit.
  static constexpr uint64_t shortest_stay = 3;

  explicit CpiStack(uint64_t commit_width) : width_(commit_width) {}

  /// Takes the first of the instructions that commit in a cycle.
  [[gnu::always_inline]] void commit(const Slot& first, Cause held_by, uint64_t count, Cycle now,
                                     machine::Counters& counters) {
    const uint64_t slot = now.value() * width_;
    const uint64_t lost = slot - std::exchange(next_slot_, slot + count);
    const uint64_t own = std::min(lost, (static_cast<uint32_t>(now.value()) - first.punctual) * width_);
    counter_for(first.cause, counters) += own;
    counter_for(held_by, counters) += lost - own;
  }

  /// Accounts for all slots before a cycle.
  void close(Cycle now, Cause cause, machine::Counters& counters) {
    const uint64_t slot = std::max(now.value() * width_, next_slot_);
    counter_for(cause, counters) += slot - std::exchange(next_slot_, slot);
  }

  void reset(Cycle now) { next_slot_ = now.value() * width_; }

  template <class Archive>
  void transfer(Archive& archive) {
    transfer_distance(archive, next_slot_, archive.now().value() * width_);
  }

  /// All that could have committed by the latest commit are alike.
  template <class Archive>
  static void transfer(Archive& archive, Slot& slot, Cycle last_commit) {
    const Cycle origin = archive.now() + shortest_stay;
    struct {
      uint32_t age;
      uint32_t cause;
    } state{
        std::min(static_cast<uint32_t>(origin.value()) - slot.punctual, static_cast<uint32_t>(origin - last_commit)),
        static_cast<uint32_t>(slot.cause)};
    archive.value(state);
    slot.punctual = static_cast<uint32_t>(origin.value()) - state.age;
    slot.cause = static_cast<Cause>(state.cause);
  }

 private:
  static uint64_t& counter_for(Cause cause, machine::Counters& counters) {
    constexpr size_t first = machine::Counter("front_end").index();
    static_assert(first + static_cast<size_t>(Cause::idle) == machine::Counter("idle").index());
    return counters.values[first + static_cast<size_t>(cause)];
  }

  uint64_t width_;
  uint64_t next_slot_ = 0;  ///< Counted from cycle 0.
};

}  // namespace tdsim::core
