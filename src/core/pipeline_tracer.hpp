// Records the cycle in which each instruction reaches each stage, and reports that when it commits or is squashed.
#pragma once

#include <deque>

#include "rob.hpp"
#include "tdsim/core/core.hpp"
#include "vector/unit.hpp"

namespace tdsim::core {

/// The tracer knows only of instructions fetched since its `reset`, so it cannot trace a restored pipeline.
template <class Rob>
class PipelineTracer {
 public:
  PipelineTracer(const Options& options, Rob& rob) : report_(options.on_trace), rob_(rob) {}

  void reset() {
    lifetimes_.clear();
    first_ = rob_.fetch_tail;
  }

  /// Reports the instructions that have left the ROB, and starts tracing those just fetched. Call it before fetch,
  /// which reuses the entries of the former, and again after fetch.
  void sync_with_rob(Cycle now) {
    if (!is_wanted()) return;
    for (; first_ < rob_.head; ++first_) {
      lifetimes_.front().address = rob_[first_].address;
      lifetimes_.front().has_committed = true;
      finish_trace(lifetimes_.front(), first_, now);
      lifetimes_.pop_front();
    }
    for (; first_ + lifetimes_.size() > rob_.fetch_tail; lifetimes_.pop_back())
      finish_trace(lifetimes_.back(), first_ + lifetimes_.size() - 1, now);
    while (first_ + lifetimes_.size() < rob_.fetch_tail) {
      const RobEntry& entry = rob_[first_ + lifetimes_.size()];
      lifetimes_.push_back({.number = fetches_++, .pc = entry.pc, .instruction = entry.instruction, .fetched = now});
    }
  }

  void dispatch(SeqNum sequence, Cycle now) {
    if (!is_wanted()) return;
    lifetimes_[sequence - first_].dispatched = now;
    lifetimes_[sequence - first_].issued = Cycle::never();
  }

  void note_vector_accesses(SeqNum sequence, const VectorUnit& unit) {
    if (is_wanted()) lifetimes_[sequence - first_].vector_accesses = unit.latest_accesses();
  }

  void issue(SeqNum sequence, Cycle now) {
    if (is_wanted()) lifetimes_[sequence - first_].issued = now;
  }

 private:
  /// Only the largest build has the code, so that no other is slowed.
  bool is_wanted() const { return Rob::size > machine::max_window && report_ != nullptr; }

  void finish_trace(Lifetime& lifetime, SeqNum sequence, Cycle now) {
    lifetime.left = now;
    if (lifetime.issued != Cycle::never() && rob_[sequence].ready_at <= now)
      lifetime.completed = rob_[sequence].ready_at - 1;
    report_(lifetime);
  }

  std::function<void(const Lifetime&)> report_;
  Rob& rob_;
  std::deque<Lifetime> lifetimes_;
  SeqNum first_ = Rob::first_sequence;
  uint64_t fetches_ = 0;
};

}  // namespace tdsim::core
