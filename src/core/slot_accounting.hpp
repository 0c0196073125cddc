// Tells TopDown what became of each dispatch slot.
#pragma once

#include "stages.hpp"

namespace tdsim::core {

template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline void Stages<Rob, Source, Driver>::count_slots_until(Cycle end) {
  if (!counts_slots()) return;
  top_down_.count_until(end,
                        {front_end_.queued_targets(), front_end_.fetched_end() - rob_.tail, rob_.tail - rob_.head,
                         scheduler_.unissued_count() + scheduler_.data_unissued_count(),
                         resources_.in_use(Resource::load_queue), resources_.in_use(Resource::store_queue)},
                        counters_);
}

/// Counts the instructions that have been dispatched from `first` on. Most groups go to one counter whole, since only
/// the first of a group can be a heavy operation.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline void Stages<Rob, Source, Driver>::count_used_slots(SeqNum first, uint64_t absorbed,
                                                                                 bool has_replays) {
  if (first == rob_.tail) return;
  if (!has_replays && mispredicted_ < first && !is_serializing(rob_[first])) [[likely]]
    return top_down_.use_slots(slot_counter(first), rob_.tail - first - absorbed, now_);
  for (SeqNum sequence = first; sequence < rob_.tail; ++sequence)
    top_down_.use_slots(slot_counter(sequence), rob_.micro_ops_of(sequence).role != Role::absorbed ? 1 : 0, now_);
}

template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline uint64_t& Stages<Rob, Source, Driver>::slot_counter(SeqNum sequence) {
  if (mispredicted_ != 0 && sequence > mispredicted_) return counters_["topdown.branch_mispredicts"];
  if (rob_.micro_ops_of(sequence).is_replayed) return counters_["topdown.machine_clears"];
  const isa::Kind kind = rob_[sequence].instruction.kind;
  return kind == isa::Kind::atomic || kind == isa::Kind::system ? counters_["topdown.heavy_operations"]
                                                                : counters_["topdown.light_operations"];
}

/// A stall of the back end is memory bound if the oldest instruction is a load that has not got its data, or if stores
/// that wait for their lines fill their queue.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline void Stages<Rob, Source, Driver>::explain_lost_slots() {
  const Stall stall = reason_for_stall();
  if (stall < Stall::rob) return top_down_.stall(stall);
  const RobEntry& oldest = rob_[rob_.head];
  const bool awaits_data = rob_.head != rob_.tail && oldest.ready_at > now_ && oldest.cause >= Cause::l1d;
  const bool awaits_lines = !lsq_.store_buffer().is_empty() && (stall == Stall::store_queue || rob_.head == rob_.tail);
  top_down_.stall(stall, awaits_data || awaits_lines);
}

/// As in Yasin's method, a full back end is to blame even if the front end has nothing either.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline Stall Stages<Rob, Source, Driver>::reason_for_stall() {
  if (rob_.tail - rob_.head >= settings_.rob) return Stall::rob;
  if (is_lsq_full()) return Stall::load_queue;
  const SeqNum next = rob_.tail;
  if (next == rob_.fetch_tail || rob_[next].ready_at > now_) return top_down_.front_end_stall(now_);
  if (!rob_.micro_ops_of(next).is_eliminated()) {
    if (!has_issue_queue_room(next)) return Stall::issue_queue;
    if (const Resources::Needs needs = resources_.needs_of(rob_[next].instruction); !resources_.can_allocate(needs))
      return static_cast<Stall>(static_cast<uint8_t>(Stall::load_queue) +
                                static_cast<uint8_t>(resources_.shortage(needs)));
  }
  return mispredicted_ != 0 ? Stall::mispredict_recovery : Stall::serializing;
}

template <class Rob, InstructionSource Source, class Driver>
void Stages<Rob, Source, Driver>::count_kind_of_misprediction(isa::Kind kind) {
  ++(kind == isa::Kind::branch            ? counters_["predictor.wrong_directions"]
     : kind == isa::Kind::function_return ? counters_["predictor.wrong_returns"]
                                          : counters_["predictor.wrong_targets"]);
}

}  // namespace tdsim::core
