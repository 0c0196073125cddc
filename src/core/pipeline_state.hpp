// The pipeline's state at a cut: how it is saved, restored and emptied. A change to what is saved, or to its order,
// needs a row in fingerprint.cpp.
#pragma once

#include "archive.hpp"
#include "stages.hpp"

namespace tdsim::core {

/// This is the one list of the state that the stages keep outside their parts. A cut is never on the wrong path, so it
/// has none of that path's state. `Pipeline::in_flight` relies on the first entry.
template <class Rob, InstructionSource Source, class Driver>
template <class Archive>
void Stages<Rob, Source, Driver>::transfer_own(Archive& archive) {
  transfer_distance(archive, committed_, source_.executed());
  transfer_distance(archive, last_commit_, now_);
  transfer_distance(archive, rob_.tail, rob_.head);
  transfer_distance(archive, rob_.fetch_tail, rob_.head);
  archive.value(rob_.executed_ahead);
  archive.time(commit_resumes_);
  bool follows_misprediction = after_misprediction_ == rob_.head;
  archive.value(follows_misprediction);
  after_misprediction_ = follows_misprediction ? rob_.head : 0;
  archive.value(lsq_occupancy_);
  archive.value(loads_issued_);
  if (settings_.recovery_delay != 0) archive.time(dispatch_resumes_);
}

template <class Rob, InstructionSource Source, class Driver>
template <class Archive>
void Stages<Rob, Source, Driver>::transfer(Archive& archive) {
  transfer_own(archive);
  front_end_.transfer(archive);
  lsq_.transfer(archive);
  memory_.transfer(archive);
  units_.transfer(archive);
  if (queues_.exist()) queues_.transfer(archive);
  if (interlock_.exists()) interlock_.transfer(archive);
  cpi_stack_.transfer(archive);
  if (counts_slots()) top_down_.transfer(archive);
  for (SeqNum sequence = rob_.head; sequence < rob_.fetch_tail; ++sequence) transfer_entry(archive, sequence);
  if (vector_.exists()) vector_.transfer(archive, rob_.head);
  cpi_stack_.transfer_miss(archive);
}

template <class Rob, InstructionSource Source, class Driver>
template <class Archive>
void Stages<Rob, Source, Driver>::transfer_entry(Archive& archive, SeqNum sequence) {
  RobEntry& entry = rob_[sequence];
  archive.value(entry.pc);
  archive.value(entry.instruction);
  const isa::Kind kind = entry.instruction.kind;
  const bool is_executed = sequence < rob_.next_to_execute();
  const bool is_dispatched = sequence < rob_.tail;
  if constexpr (Rob::has_features) {
    archive.value(rob_.extras_of(sequence));
    if (saves_micro_ops_) archive.value(rob_.micro_ops_of(sequence));
    if (is_executed && rob_.micro_ops_of(sequence).role == Role::prefetch) archive.value(entry.address);
  }
  if (Rob::has_features || is_dispatched) archive.time(entry.ready_at);
  if (isa::is_transfer(kind) && !front_end_.is_perfect()) front_end_.branches.transfer(archive, entry);
  if (is_executed && (isa::is_transfer(kind) || isa::accesses_memory(kind))) archive.value(entry.address);
  if (is_executed && front_end_.is_perfect()) entry.predicted_pc = entry.address;
  if (!is_dispatched) {
    entry.source = DataSource::cache;
    return;
  }

  CpiStack::transfer(archive, entry, last_commit_);
  if (isa::accesses_memory(kind)) lsq_.transfer(archive, entry, sequence);
  scheduler_.transfer(archive, sequence, units_.op_desc(kind).favoured);
  if constexpr (Archive::restores && Rob::has_features) {
    const MicroOps& micro = rob_.micro_ops_of(sequence);
    if (!micro.is_eliminated()) resources_.allocate(resources_.needs_of(entry.instruction));
    if (queues_.exist() && scheduler_.is_unissued(sequence)) queues_.allocate(micro.queue);
    if (scheduler_.is_data_unissued(sequence)) queues_.allocate(micro.data_queue);
  }
}

/// Empties the pipeline, at the source's present position.
template <class Rob, InstructionSource Source, class Driver>
void Stages<Rob, Source, Driver>::reset(tables::BranchHistory history) {
  rob_.head = Rob::first_sequence;
  Clearer clearer(now_);
  transfer_own(clearer);
  stops_for_marker_ = false;
  mispredicted_ = 0;
  squash_at_ = Cycle::never();
  source_.leave_wrong_path();
  schedule_store_set_clear();

  tracer_.reset();
  scheduler_.reset();
  lsq_.reset();
  vector_.reset();
  resources_.reset();
  memory_.reset(now_);
  units_.reset();
  queues_.reset();
  interlock_.reset();
  top_down_.reset(now_);
  cpi_stack_.reset(now_);
  front_end_.reset(source_.pc(), history, now_);
}

}  // namespace tdsim::core
