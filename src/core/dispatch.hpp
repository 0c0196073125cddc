// The dispatch stage, which also executes each instruction.
#pragma once

#include "stages.hpp"

namespace tdsim::core {

/// A full `core.lsq` stops every instruction, not only loads and stores.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline uint64_t Stages<Rob, Source, Driver>::dispatch() {
  if (Rob::rare(dispatch_resumes_ > now_)) [[unlikely]] {
    await_recovery();
    return 0;
  }
  const SeqNum first = rob_.tail;
  SeqNum end = std::min(first + settings_.dispatch_width, rob_.head + settings_.rob);
  limit_dispatch(end);
  const bool has_replays = has_features && rob_.executed_ahead != 0;
  uint64_t absorbed = 0;
  for (SeqNum next = first; next < end && dispatch_one(next, end); next = rob_.tail) {
    // A fused pair takes one slot.
    if (has_features && rob_.tail != next && rob_.micro_ops_of(next).role == Role::absorbed) [[unlikely]] {
      limit_dispatch(end = std::min(end + 1, rob_.head + settings_.rob));
      ++absorbed;
    }
  }
  if (counts_slots()) {
    count_used_slots(first, absorbed, has_replays);
    explain_lost_slots();
  }
  return rob_.tail - first;
}

/// A core without checkpoints of its rename map takes the committed one, once the mispredicted branch has committed.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::noinline]] void Stages<Rob, Source, Driver>::await_recovery() {
  if (dispatch_resumes_ == Cycle::never() && rob_.head == rob_.tail)
    dispatch_resumes_ = now_ + settings_.recovery_delay;
  if (counts_slots()) top_down_.stall(Stall::mispredict_recovery);
}

/// Lowers `end` to what the fetch queue holds, or to nothing if the LSQ is full, and passes `goes_on` through. Most
/// instructions change neither queue, so only the others are followed by this check.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline bool Stages<Rob, Source, Driver>::limit_dispatch(SeqNum& end, bool goes_on) const {
  end = is_lsq_full() ? 0 : std::min(end, rob_.fetch_tail);
  return goes_on;
}

/// Executes the oldest instruction in the fetch queue and puts it in the ROB. Returns false if dispatch must stall.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline bool Stages<Rob, Source, Driver>::dispatch_one(SeqNum sequence, SeqNum& end) {
  RobEntry& entry = rob_[sequence];
  const isa::Kind kind = entry.instruction.kind;
  if (has_features && !can_dispatch(entry, sequence)) return false;
  if (has_extras && rob_.executed_ahead != 0) [[unlikely]]
    return limit_dispatch(end, dispatch_executed(entry, sequence));
  if (source_.position() >= pause_at_) [[unlikely]]
    return limit_dispatch(end, interrupt());
  if (is_serializing(entry) && !may_serialize(sequence)) [[unlikely]]
    return false;
  if (is_vector(entry)) [[unlikely]]
    return limit_dispatch(end, execute_and_dispatch_vector(entry, sequence));

  if constexpr (has_features) read_operands(entry, sequence);
  isa::Outcome outcome = source_.execute(entry);
  if (outcome.trap != isa::Trap::none) [[unlikely]]
    return limit_dispatch(end, trap(outcome.trap, outcome.address, outcome.next_pc));
  if (supports_chip && context_.observer != nullptr) [[unlikely]]
    notify_observer(entry);
  if (supports_chip && (front_end_.is_perfect() || needs_store_order(entry, sequence, outcome))) [[unlikely]] {
    record_outcome(entry, sequence, outcome);
    return limit_dispatch(end, dispatch_executed(entry, sequence));
  }
  insert_in_rob(entry, sequence);
  if (isa::accesses_memory(kind)) {
    record_address(entry, outcome);
    insert_in_lsq(entry, sequence);
    if (kind != isa::Kind::load) check_for_changed_code(entry);
    limit_dispatch(end);
  } else if (isa::is_transfer(kind)) {
    entry.address = outcome.next_pc;
    if (entry.predicted_pc == entry.address) [[likely]]
      return true;
    check_prediction(entry, sequence);
    limit_dispatch(end);
  } else if (restarts_fetch(entry)) [[unlikely]] {
    restart_fetch();
    limit_dispatch(end);
  }
  return true;
}

/// Whether the instruction is through the front end, and has an issue queue entry and its other resources.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline bool Stages<Rob, Source, Driver>::can_dispatch(const RobEntry& entry, SeqNum sequence) {
  if (entry.ready_at > now_) return false;
  if (rob_.micro_ops_of(sequence).is_eliminated()) return true;
  if (!has_issue_queue_room(sequence)) return false;
  needs_ = resources_.needs_of(entry.instruction);
  if (resources_.can_allocate(needs_)) [[likely]]
    return true;
  const StoreBuffer& stores = lsq_.store_buffer();
  if (entry.instruction.kind == isa::Kind::store && !stores.is_empty())
    rob_.extras_of(sequence).dispatch_cause = stores.oldest().cause;
  return false;
}

/// This also chooses the queue, in `placement_`.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline bool Stages<Rob, Source, Driver>::has_issue_queue_room(SeqNum sequence) {
  if (Rob::rare(scheduler_.unissued_count() > settings_.issue_queue - 1)) return false;
  if (Rob::rare(settings_.whole_accesses) && accesses_fill_issue_queue()) return false;
  if (!vector_.can_dispatch() && VectorUnit::takes(rob_[sequence].instruction)) [[unlikely]]
    return false;
  return !has_ports() || queues_.place(unit_of(sequence), placement_);
}

/// Notes what the timing needs of an instruction's operands. Call it just before the instruction executes.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline void Stages<Rob, Source, Driver>::read_operands(RobEntry& entry, SeqNum sequence) {
  if constexpr (requires { source_.operand(isa::zero); }) {
    const isa::Instruction& instruction = entry.instruction;
    MicroOps& micro = rob_.micro_ops_of(sequence);
    if (micro.role == Role::prefetch) [[unlikely]]
      entry.address = isa::prefetch_address(instruction, source_.operand(instruction.rs1));
    if (instruction.kind == isa::Kind::divide && quotient_bits_ != 0) [[unlikely]] {
      const uint64_t bits =
          quotient_bits(instruction, source_.operand(instruction.rs1), source_.operand(instruction.rs2));
      micro.extra_latency = static_cast<uint8_t>((bits + quotient_bits_ - 1) / quotient_bits_);
    }
  }
}

/// With `core.whole_accesses`, a load or a store holds its issue queue entry until it is done. The LSQ's occupancy is
/// a cheap upper bound on their number.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::noinline]] bool Stages<Rob, Source, Driver>::accesses_fill_issue_queue() const {
  const uint64_t room = settings_.issue_queue - 1 - scheduler_.unissued_count();
  return lsq_occupancy_ > room && scheduler_.accesses_in_flight() + lsq_.loads_blocked() > room;
}

template <class Rob, InstructionSource Source, class Driver>
inline bool Stages<Rob, Source, Driver>::is_serializing(const RobEntry& entry) const {
  const isa::Kind kind = entry.instruction.kind;
  return kind == isa::Kind::atomic || kind == isa::Kind::system || restarts_fetch(entry) ||
         (supports_chip && context_.store_order != nullptr && StoreOrder::is_fence(entry.instruction));
}

template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline bool Stages<Rob, Source, Driver>::restarts_fetch(const RobEntry& entry) const {
  using isa::operator""_op;
  const isa::Opcode opcode = entry.instruction.opcode;
  return Rob::rare(settings_.serializing_penalty != 0) && opcode >= "fence"_op && opcode <= "csrrci"_op &&
         entry.instruction.kind == isa::Kind::integer;
}

template <class Rob, InstructionSource Source, class Driver>
[[gnu::noinline]] void Stages<Rob, Source, Driver>::restart_fetch() {
  flush_fetch_queue();
  front_end_.redirect(source_.pc(), now_ + settings_.serializing_penalty);
}

/// A serializing instruction waits for an empty ROB. On a chip, it also waits until the store buffer has drained.
template <class Rob, InstructionSource Source, class Driver>
inline bool Stages<Rob, Source, Driver>::may_serialize(SeqNum sequence) {
  if (!supports_chip || context_.store_order == nullptr) return rob_.is_drained();
  const StoreBuffer& stores = lsq_.store_buffer();
  rob_.extras_of(sequence).dispatch_cause = stores.is_empty() ? Cause::dependences : stores.oldest().cause;
  return rob_.is_drained() && stores.is_empty();
}

template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline void Stages<Rob, Source, Driver>::insert_in_rob(RobEntry& entry, SeqNum sequence) {
  if constexpr (has_features) {
    insert_micro_ops(entry, sequence);
  } else {
    scheduler_.add(sequence, units_.op_desc(entry.instruction.kind).favoured, now_);
  }
  entry.earliest_commit = static_cast<uint32_t>(now_.value() + CpiStack::min_commit_delay);
  entry.cause = Cause::dependences;
  rob_.tail = sequence + 1;
  tracer_.dispatch(sequence, now_);
}

template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline void Stages<Rob, Source, Driver>::insert_micro_ops(const RobEntry& entry,
                                                                                 SeqNum sequence) {
  MicroOps& micro = rob_.micro_ops_of(sequence);
  if (micro.is_eliminated()) return scheduler_.add_eliminated(sequence, now_);

  const isa::Instruction& instruction = entry.instruction;
  const bool is_fused = micro.role == Role::fused;
  scheduler_.add(sequence, is_fused ? micro.rs1 : instruction.rs1, is_fused ? micro.rs2 : instruction.rs2,
                 units_.op_desc(instruction.kind).favoured, now_);
  if (Rob::rare(accumulate_latency_ != 0) && instruction.kind == isa::Kind::float_fused) [[unlikely]]
    micro.role = scheduler_.adds_to_fused(sequence) ? Role::accumulating : Role::plain;
  resources_.allocate(needs_);
  if (!has_ports()) return;
  queues_.allocate(micro.queue = placement_.queue);
  if (instruction.kind != isa::Kind::store || !queues_.splits_stores()) return;
  queues_.allocate(micro.data_queue = placement_.data_queue);
  scheduler_.add_store_data(sequence);
}

template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline void Stages<Rob, Source, Driver>::record_address(RobEntry& entry,
                                                                               const isa::Outcome& outcome) {
  entry.address = outcome.address;
  entry.source = source_.take_bad_address() ? DataSource::nowhere : DataSource::cache;
}

template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline void Stages<Rob, Source, Driver>::insert_in_lsq(RobEntry& entry, SeqNum sequence) {
  ++lsq_occupancy_;
  lsq_.add(entry, sequence);
  if (has_features && vector_.has_stores() && entry.instruction.kind == isa::Kind::load) [[unlikely]]
    await_vector_store(entry, sequence);
}

template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline void Stages<Rob, Source, Driver>::check_for_changed_code(const RobEntry& store) {
  if (source_.may_hold_code(store.address, store.instruction.access_size()) && !source_.is_on_wrong_path())
      [[unlikely]] {
    refetch_if_stale();
  }
}

/// A direct branch that was predicted taken to a wrong target is a misfetch, and redirects fetch at once. Any other
/// wrong prediction on the correct path begins a wrong path, which lasts until the branch writes back.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline void Stages<Rob, Source, Driver>::check_prediction(const RobEntry& entry,
                                                                                 SeqNum sequence) {
  if (entry.predicted_pc == entry.address) [[likely]]
    return;
  if (isa::is_direct(entry.instruction.kind) && entry.predicted_pc != entry.fallthrough_pc() &&
      entry.predicted_pc != entry.encoded_target()) {
    ++counters_["predictor.misfetches"];
    redirect_after(sequence);
  } else if (!source_.is_on_wrong_path()) {
    ++counters_["predictor.mispredictions"];
    if (counts_slots()) count_kind_of_misprediction(entry.instruction.kind);
    mispredicted_ = sequence;
    source_.enter_wrong_path();
    scheduler_.enter_wrong_path();
    if (!settings_.wrong_path) pause_at_ = InstructionCount(0);
  }
}

// Instructions that execute before they dispatch: after a replay, with a perfect predictor, or for a load that waits
// for another core's store. `rob_.executed_ahead` counts them.

/// Whether an access on a chip needs the slow path of StoreOrder. If not, this call has already recorded it there.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::always_inline]] inline bool Stages<Rob, Source, Driver>::needs_store_order(const RobEntry& entry,
                                                                                  SeqNum sequence,
                                                                                  const isa::Outcome& outcome) {
  const isa::Kind kind = entry.instruction.kind;
  return context_.store_order != nullptr && isa::accesses_memory(kind) && !source_.is_on_wrong_path() &&
         !context_.store_order->add_if_private(kind, outcome.address, sequence, progress_);
}

/// Executes an instruction at fetch, for the perfect predictor. Returns false if it must wait for dispatch.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::noinline]] bool Stages<Rob, Source, Driver>::execute_early(SeqNum sequence) {
  RobEntry& entry = rob_[sequence];
  if (source_.executed() >= pause_at_ || is_serializing(entry) || awaited_store_.core != nullptr) return false;
  if (is_vector(entry)) return execute_vector(entry, sequence, false).trap == isa::Trap::none;
  if constexpr (has_features) read_operands(entry, sequence);
  isa::Outcome outcome = source_.execute_out_of_line(entry);
  if (outcome.trap != isa::Trap::none) return false;
  if (context_.observer != nullptr) notify_observer(entry);
  record_outcome(entry, sequence, outcome, false);
  return true;
}

template <class Rob, InstructionSource Source, class Driver>
inline void Stages<Rob, Source, Driver>::record_outcome(RobEntry& entry, SeqNum sequence, const isa::Outcome& outcome,
                                                        bool is_dispatching) {
  ++rob_.executed_ahead;
  if (is_dispatching && front_end_.is_perfect())
    front_end_.redirect(source_.pc(), now_ + (restarts_fetch(entry) ? settings_.serializing_penalty : 0));
  if (isa::is_transfer(entry.instruction.kind)) entry.predicted_pc = entry.address = outcome.next_pc;
  if (!isa::accesses_memory(entry.instruction.kind)) return;
  record_address(entry, outcome);
  if constexpr (requires { source_.hart(); }) {
    if (context_.store_order != nullptr && !source_.is_on_wrong_path()) {
      const StoreOrder::Store store = context_.store_order->add(entry, sequence, progress_, source_.hart());
      if (!store.has_committed()) std::tie(awaited_store_, awaiting_load_) = std::pair(store, sequence);
    }
  }
  if (is_dispatching && entry.instruction.kind != isa::Kind::load) check_for_changed_code(entry);
}

template <class Rob, InstructionSource Source, class Driver>
[[gnu::noinline]] bool Stages<Rob, Source, Driver>::dispatch_executed(RobEntry& entry, SeqNum sequence) {
  if (awaited_store_.core != nullptr && sequence == awaiting_load_) {
    rob_.extras_of(sequence).dispatch_cause = Cause::coherence;
    if (!awaited_store_.has_committed()) return false;
    awaited_store_ = {};
  }
  --rob_.executed_ahead;
  insert_in_rob(entry, sequence);
  if (isa::accesses_memory(entry.instruction.kind)) insert_in_lsq(entry, sequence);
  if (is_vector(entry)) dispatch_to_vector_unit(entry, sequence);
  // A replay may have squashed the mispredicted branch, and the wrong path's rename map with it.
  if (sequence == mispredicted_) scheduler_.enter_wrong_path();
  return true;
}

template <class Rob, InstructionSource Source, class Driver>
[[gnu::noinline]] void Stages<Rob, Source, Driver>::clear_store_sets() {
  ports_.store_sets->clear();
  schedule_store_set_clear();
}

template <class Rob, InstructionSource Source, class Driver>
inline void Stages<Rob, Source, Driver>::schedule_store_set_clear() {
  const uint64_t period = store_set_period_;
  store_sets_expire_ =
      period == 0 ? InstructionCount::never() : InstructionCount((source_.executed().value() / period + 1) * period);
}

template <class Rob, InstructionSource Source, class Driver>
[[gnu::noinline]] void Stages<Rob, Source, Driver>::notify_observer(const RobEntry& entry) {
  if (source_.is_on_wrong_path() || !context_.observer->on_execute(context_.cpu, entry.pc, entry.instruction, now_))
    return;
  wants_fast_forward_ = true;
  sync_with_kernel();
}

}  // namespace tdsim::core
