// Gives every commit slot that is not used a cause.
//
// The slots lost before an instruction commits are its own, as far back as it has been late since dispatch. Any before
// those are lost to whatever held up its dispatch.
//
// A misprediction also costs the overlap of misses. Suppose that a load stalls commit, a mispredicted branch follows
// it, and then a second load that does not depend on the first stalls too. With a right prediction both would have been
// in the window together. So the second stall is the branch's, for as long as the branch kept that load out.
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

  explicit CpiStack(const machine::Core& core)
      : width_(core.commit_width),
        long_stall_(8 * width_),
        refill_((core.redirect_penalty + core.front_end_depth) * width_),
        reach_(core.issue_order == machine::IssueOrder::in_order ? 0 : core.rob) {}

  /// Takes the instructions that commit in a cycle.
  template <class Slots>
  [[gnu::always_inline]] void commit(Slots& window, Sequence first, Sequence end, Cause held_by, Cycle now,
                                     machine::Counters& counters) {
    const Slot& oldest = window[first];
    const uint64_t slot = now.value() * width_;
    const uint64_t lost = slot - std::exchange(next_slot_, slot + (end - first));
    const uint64_t own = std::min(lost, (static_cast<uint32_t>(now.value()) - oldest.punctual) * width_);
    counter_for(oldest.cause, counters) += own;
    counter_for(held_by, counters) += lost - own;
    if (own >= long_stall_ || miss_.reach != 0) [[unlikely]]
      follow_miss(window, first, end, own, counters);
  }

  /// Accounts for all slots before a cycle.
  void close(Cycle now, Cause cause, machine::Counters& counters) {
    const uint64_t slot = std::max(now.value() * width_, next_slot_);
    counter_for(cause, counters) += slot - std::exchange(next_slot_, slot);
  }

  void reset(Cycle now) {
    next_slot_ = now.value() * width_;
    miss_ = {};
  }

  template <class Archive>
  void transfer(Archive& archive) {
    transfer_distance(archive, next_slot_, archive.now().value() * width_);
  }

  /// It comes last in a pipeline, since one of format 1 lacks it.
  template <class Archive>
  void transfer_miss(Archive& archive) {
    if (!archive.is_exhausted()) archive.value(miss_);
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
  /// The latest load that has stalled commit for long. It is all zeros once the window has moved past it.
  struct Miss {
    uint64_t reach = 0;       ///< How many more instructions would have fitted in the window with it.
    uint64_t stall = 0;       ///< In slots.
    uint64_t dependants = 0;  ///< A bit for each register whose value comes from it.
    uint64_t kept_out = 0;    ///< The slots for which mispredictions since then have held up dispatch.
  };

  bool depends_on_miss(const isa::Instruction& instruction) const {
    const uint64_t all = miss_.dependants;
    return ((all >> instruction.rs1 | all >> instruction.rs2 | all >> instruction.rs3) & 1) != 0;
  }
  static uint64_t bit_of(isa::Register destination) { return destination < 64 ? uint64_t{1} << destination : 0; }

  template <class Slots>
  [[gnu::noinline]] void follow_miss(Slots& window, Sequence first, Sequence end, uint64_t own,
                                     machine::Counters& counters) {
    if (const Slot& oldest = window[first];
        own >= long_stall_ && oldest.cause >= Cause::l2 && oldest.cause <= Cause::dtlb) {
      const uint64_t caused = depends_on_miss(oldest.instruction) ? 0 : std::min(own, miss_.kept_out);
      counter_for(oldest.cause, counters) -= caused;
      counters["branches"] += caused;
      miss_ = {reach_, own, bit_of(oldest.instruction.rd)};
      ++first;
    }
    for (; first < end && miss_.reach != 0; ++first, --miss_.reach) {
      const Slot& slot = window[first];
      const bool depends = depends_on_miss(slot.instruction);
      const uint64_t result = bit_of(slot.instruction.rd);
      miss_.dependants = depends ? miss_.dependants | result : miss_.dependants & ~result;
      if (isa::is_transfer(slot.instruction.kind) && slot.predicted != slot.address)
        miss_.kept_out = std::min(miss_.kept_out + (depends ? miss_.stall : refill_), miss_.stall);
    }
    if (miss_.reach == 0) miss_ = {};
  }

  static uint64_t& counter_for(Cause cause, machine::Counters& counters) {
    constexpr size_t first = machine::Counter("front_end").index();
    static_assert(first + static_cast<size_t>(Cause::idle) == machine::Counter("idle").index());
    return counters.values[first + static_cast<size_t>(cause)];
  }

  uint64_t width_;
  uint64_t long_stall_;
  uint64_t refill_;
  uint64_t reach_;  ///< None in order, where a branch waits for the load whatever is predicted.
  Miss miss_;
  uint64_t next_slot_ = 0;  ///< Counted from cycle 0.
};

}  // namespace tdsim::core
