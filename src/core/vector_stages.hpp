// What the stages do for a vector instruction. All of it is out of line, so that scalar code runs as fast as without
// it.
#pragma once

#include "stages.hpp"

namespace tdsim::core {

/// If the instruction traps, nothing has changed.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::noinline]] isa::Outcome Stages<Rob, Source, Driver>::execute_vector(RobEntry& entry, SeqNum sequence,
                                                                           bool is_dispatching) {
  if constexpr (requires(VectorExecution& execution) { source_.execute_vector(entry, execution); }) {
    VectorExecution execution;
    const isa::Outcome outcome = source_.execute_vector(entry, execution);
    if (outcome.trap != isa::Trap::none) return outcome;
    if (supports_chip && context_.observer != nullptr) notify_observer(entry);
    if (VectorUnit::takes(entry.instruction)) vector_.add(sequence, entry, execution, source_.is_on_wrong_path());
    record_outcome(entry, sequence, outcome, is_dispatching);
    if (source_.is_on_wrong_path()) return outcome;

    const bool is_store = execution.instruction.encoding->is_store();
    bool may_change_code = false;
    for (const auto& [address, size, element] : execution.accesses) {
      may_change_code |= is_store && source_.may_hold_code(address, size);
      if (!supports_chip || context_.store_order == nullptr) continue;
      const StoreOrder::Store store =
          context_.store_order->add_range(address, size, is_store, sequence, progress_, source_.hart());
      if (!store.has_committed()) std::tie(awaited_store_, awaiting_load_) = std::pair(store, sequence);
    }
    if (may_change_code && is_dispatching) refetch_if_stale();
    return outcome;
  }
  return {.trap = isa::Trap::illegal_instruction};
}

template <class Rob, InstructionSource Source, class Driver>
[[gnu::noinline]] bool Stages<Rob, Source, Driver>::execute_and_dispatch_vector(RobEntry& entry, SeqNum sequence) {
  const isa::Outcome outcome = execute_vector(entry, sequence, true);
  return outcome.trap == isa::Trap::none ? dispatch_executed(entry, sequence)
                                         : trap(outcome.trap, outcome.address, outcome.next_pc);
}

/// Call this once the instruction is in the ROB. vtype is taken to be known at once, but vl is a value like any other.
template <class Rob, InstructionSource Source, class Driver>
inline void Stages<Rob, Source, Driver>::dispatch_to_vector_unit(const RobEntry& entry, SeqNum sequence) {
  const isa::VectorFamily family = isa::vector_encoding_of(entry.instruction).family;
  const bool reads_length =
      family == isa::VectorFamily::configure
          ? isa::VectorConfiguration::of(entry.instruction).keeps_length
          : family != isa::VectorFamily::whole_registers && family != isa::VectorFamily::move_registers;
  scheduler_.add_vector(sequence, reads_length, now_);
  if (!VectorUnit::takes(entry.instruction)) return;
  vector_.dispatch();
  tracer_.note_vector_accesses(sequence, vector_);
}

/// A scalar load takes nothing from the vector unit's stores, so it reads the cache once such a store is complete.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::noinline]] void Stages<Rob, Source, Driver>::await_vector_store(const RobEntry& load, SeqNum sequence) {
  const SeqNum store = vector_.store_overlapping(sequence, load.address, load.address + load.instruction.access_size());
  if (store != 0) scheduler_.await_completion_of(sequence, store, now_);
}

/// It runs after the scalar issue stage, whose loads have had the first choice of the ports.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::noinline]] uint64_t Stages<Rob, Source, Driver>::issue_vectors() {
  uint64_t free_ports = memory_ports_ - loads_issued_;
  const uint64_t work = vector_.cycle(now_, free_ports);
  loads_issued_ = memory_ports_ - free_ports;
  write_back_vectors();
  return work;
}

template <class Rob, InstructionSource Source, class Driver>
inline void Stages<Rob, Source, Driver>::write_back_vectors() {
  vector_.take_completions([this](const VectorUnit::Completion& completion) {
    scheduler_.issue_access(Rob::index_of(completion.sequence), completion.writeback, now_);
  });
}

/// A store writes the cache one access at a time, and may take many cycles over that. Returns whether it has committed.
template <class Rob, InstructionSource Source, class Driver>
[[gnu::noinline]] bool Stages<Rob, Source, Driver>::commit_vector(SeqNum sequence, uint64_t& free_ports) {
  if (!VectorUnit::takes(rob_[sequence].instruction)) return true;
  while (const std::optional<MemoryAccess> access = vector_.next_write()) {
    const StoreBuffer& stores = lsq_.store_buffer();
    const bool is_full = settings_.store_queue != 0 && stores.size() >= settings_.store_queue;
    if (is_full) rob_[sequence].cause = stores.oldest().cause;
    if (is_full || free_ports == 0 || commit_resumes_ > now_ || memory_.miss_queue_free_at() > now_) return false;
    --free_ports;
    commit_resumes_ = lsq_.write_to_cache(*access, now_);
    vector_.finish_write();
  }
  vector_.commit();
  return true;
}

}  // namespace tdsim::core
