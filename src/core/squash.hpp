// Recovery from a misprediction, a memory order violation and changed code.
#pragma once

#include "stages.hpp"

namespace tdsim::core {

/// Squashes the wrong path when the mispredicted branch writes back. Units that squashed operations occupy stay busy,
/// and fills that they started complete.
template <class Rob, InstructionSource Source, class Driver>
inline uint64_t Stages<Rob, Source, Driver>::squash_wrong_path() {
  const SeqNum branch = std::exchange(mispredicted_, 0);
  counters_["core.wrong_path_instructions"] += rob_.tail - (branch + 1);
  squash_from(branch + 1);
  rob_.executed_ahead = 0;
  if (has_features && !vector_.is_empty()) vector_.drop_undispatched();
  source_.leave_wrong_path();
  redirect_after(branch);
  if (Rob::rare(settings_.recovery_delay != 0)) dispatch_resumes_ = Cycle::never();
  if (counts_slots()) top_down_.begin_recovery(Stall::mispredict_recovery, now_ + settings_.redirect_penalty);
  sync_with_kernel();
  return 1;
}

/// Removes the instructions from `first` on from the ROB, the issue queue and the LSQ. That puts their entries back
/// in the fetch queue, from which the caller drops or replays them.
template <class Rob, InstructionSource Source, class Driver>
inline void Stages<Rob, Source, Driver>::squash_from(SeqNum first) {
  for (SeqNum sequence = first; sequence < rob_.tail; ++sequence) {
    const isa::Instruction& instruction = rob_[sequence].instruction;
    lsq_occupancy_ -= isa::accesses_memory(instruction.kind) ? 1U : 0U;
    if constexpr (has_features) release_squashed(sequence);
  }
  lsq_.squash(scheduler_.squash(first));
  if (has_features && !vector_.is_empty()) vector_.squash(first);
  rob_.tail = first;
  squash_at_ = Cycle::never();
}

template <class Rob, InstructionSource Source, class Driver>
inline void Stages<Rob, Source, Driver>::release_squashed(SeqNum sequence) {
  const MicroOps& micro = rob_.micro_ops_of(sequence);
  if (!micro.is_eliminated()) resources_.release(resources_.needs_of(rob_[sequence].instruction));
  if (!has_ports()) return;
  if (scheduler_.is_unissued(sequence)) queues_.release(micro.queue);
  if (scheduler_.is_data_unissued(sequence)) queues_.release(micro.data_queue);
}

template <class Rob, InstructionSource Source, class Driver>
inline void Stages<Rob, Source, Driver>::redirect_after(SeqNum branch) {
  front_end_.branches.squash_after(branch);
  redirect(rob_[branch].address);
}

template <class Rob, InstructionSource Source, class Driver>
inline void Stages<Rob, Source, Driver>::redirect(Address pc) {
  front_end_.redirect(pc, now_ + settings_.redirect_penalty);
}

/// Empties the fetch queue, and undoes the predictions made for it. Outcomes left in the history would train the
/// predictors differently from the logical mode, and some predictors never converge again.
template <class Rob, InstructionSource Source, class Driver>
inline void Stages<Rob, Source, Driver>::flush_fetch_queue() {
  while (rob_.fetch_tail > rob_.next_to_execute()) {
    const RobEntry& entry = rob_[--rob_.fetch_tail];
    if (isa::is_transfer(entry.instruction.kind) && !front_end_.is_perfect())
      front_end_.branches.undo_prediction(entry);
  }
}

template <class Rob, InstructionSource Source, class Driver>
inline void Stages<Rob, Source, Driver>::refetch() {
  flush_fetch_queue();
  redirect(source_.pc());
}

/// Recovers from a memory order violation: the load and all younger instructions go through the front end again. They
/// keep their results and their predictions, so only the timing is repeated.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::noinline]] void Stages<Rob, Source, Driver>::replay(SeqNum load) {
  ++counters_["core.replays"];
  rob_.executed_ahead += rob_.tail - load;
  if (counts_slots()) {
    top_down_.begin_recovery(Stall::replay_recovery, now_ + settings_.redirect_penalty);
    for (SeqNum sequence = load; sequence < rob_.tail; ++sequence) rob_.micro_ops_of(sequence).is_replayed = true;
  }
  squash_from(load);
  scheduler_.rebuild_rename_map(load);
  rob_.extras_of(load).dispatch_cause = Cause::dependences;
  const Cycle first_arrives = now_ + (settings_.redirect_penalty + settings_.front_end_depth);
  for (SeqNum sequence = load; sequence < front_end_.fetched_end(); ++sequence)
    rob_[sequence].ready_at = first_arrives + (sequence - load) / settings_.fetch_width;
}

}  // namespace tdsim::core
