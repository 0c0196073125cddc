// The commit stage.
#pragma once

#include "stages.hpp"

namespace tdsim::core {

template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline uint64_t Stages<Rob, Source, Driver>::commit() {
  // Loads keep their memory ports into the next cycle. A store needs a free port, but commit does not wait for its
  // write to finish.
  uint64_t ports = memory_ports_ - std::exchange(loads_issued_, 0);
  const SeqNum first = rob_.head;
  const SeqNum end = std::min(rob_.tail, first + settings_.commit_width);
  const bool follows_misprediction = first == after_misprediction_;
  uint64_t loads = 0;
  SeqNum next = first;
  for (; next < end && rob_[next].ready_at <= now_ && (!has_extras || commit_resumes_ <= now_); ++next) {
    const RobEntry& entry = rob_[next];
    const isa::Kind kind = entry.instruction.kind;
    if (kind == isa::Kind::store) {
      if ((!lsq_.merges(entry) && ports-- == 0) || (has_features && memory_.miss_queue_free_at() == Cycle::never()))
        break;
      if (has_features && memory_.is_split({entry.address, entry.instruction.access_size()}))
        ports -= ports != 0 ? 1 : 0;
      const Cycle resumes = lsq_.write(entry, next, now_);
      if constexpr (has_extras) commit_resumes_ = resumes;
      ++counters_["core.stores"];
      --lsq_occupancy_;
    } else if (isa::is_transfer(kind)) {
      if (!front_end_.is_perfect()) front_end_.branches.train(entry);
      ++counters_["predictor.branches"];
      if (kind != isa::Kind::branch) attribution_log_.record(entry.pc, now_);
      after_misprediction_ = entry.predicted_pc != entry.address ? next + 1 : 0;
    } else if (is_vector(entry)) [[unlikely]] {
      uint64_t free_ports = ports;  // Passing `ports` itself would force it out of its register.
      if (!commit_vector(next, free_ports)) break;
      ports = free_ports;
    }
    loads += kind == isa::Kind::load || kind == isa::Kind::atomic ? 1U : 0U;
    if constexpr (has_features) commit_features(entry, next);
  }
  if (next == first) return 0;
  lsq_occupancy_ -= loads;
  counters_["core.loads"] += loads;
  const Cause dispatch_cause = has_extras ? rob_.extras_of(first).dispatch_cause : Cause::front_end;
  cpi_stack_.commit(rob_, first, next, follows_misprediction ? Cause::branches : dispatch_cause, now_, counters_);
  counters_["digest"] += mix(committed_.value(), now_ - std::exchange(last_commit_, now_));
  committed_ += next - first;
  region_clock_.commit(committed_, now_, counters_);
  rob_.head = next;
  if (has_extras && commit_resumes_ > now_) [[unlikely]]
    cpi_stack_.close(commit_resumes_, context_.agent != nullptr ? Cause::coherence : Cause::memory, counters_);
  return 1;
}

/// The part of commit that the plain builds leave out.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline void Stages<Rob, Source, Driver>::commit_features(const RobEntry& entry,
                                                                                SeqNum sequence) {
  if (const Role role = rob_.micro_ops_of(sequence).role; role >= Role::move) {
    ++(role == Role::move ? counters_["core.eliminated_moves"] : counters_["core.fused_pairs"]);
  } else {
    resources_.release(resources_.needs_of(entry.instruction));
  }
  front_end_.commit(sequence, now_);
  if (!isa::accesses_memory(entry.instruction.kind) || !memory_.limits_misses()) return;
  if (const Cycle has_room = memory_.miss_queue_free_at(); has_room != Cycle::never())
    commit_resumes_ = std::max(commit_resumes_, has_room);
}

}  // namespace tdsim::core
