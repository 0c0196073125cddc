// Fetches instructions along the predicted path, into the window.
#pragma once

#include <algorithm>
#include <optional>
#include <tuple>
#include <utility>

#include "branch_unit.hpp"
#include "memory_system.hpp"
#include "tdsim/guest/process.hpp"

namespace tdsim::core {

template <class Slots>
class FrontEnd {
 public:
  static constexpr bool is_full = Slots::is_full;

  struct Neighbours {
    Slots& window;
    guest::Process& process;
    MemorySystem& memory;
    const tables::Tables& tables;
    tables::Ports& ports;
    machine::Counters& counters;
  };

  FrontEnd(const machine::Machine& machine, const Neighbours& neighbours)
      : branches(machine, neighbours.window, neighbours.tables, neighbours.ports),
        settings_(machine.core),
        block_mask_(~(std::min(machine.l1i.line, machine.itlb.page) - 1)),
        is_perfect_(neighbours.tables.direction->traits().is_perfect),
        window_(neighbours.window),
        process_(neighbours.process),
        memory_(neighbours.memory),
        counters_(neighbours.counters) {}

  bool is_perfect() const { return is_full && is_perfect_; }
  /// When it next fetches, if the queue has room.
  Cycle resumes() const { return resumes_; }
  bool has_room() const { return window_.fetched - window_.dispatched < settings_.fetch_queue; }
  Address pc() const { return pc_; }

  /// A miss ends the group, and is tried again when the line is there. An instruction belongs to the line it starts in.
  ///
  /// A perfect predictor has `execute(sequence)` tell it the next pc. If that cannot be done yet, fetch stops.
  template <class Execute>
  [[gnu::always_inline]] uint64_t fetch(Cycle now, Execute execute) {
    const Sequence first = window_.fetched;
    const Sequence end = std::min(first + settings_.fetch_width, window_.dispatched + settings_.fetch_queue);
    uint64_t taken_branches = 0;
    Sequence next = first;
    Address pc = pc_;
    while (next < end) {
      Slot& slot = window_[next];
      slot.pc = pc;
      uint32_t word = 0;
      if (!process_.memory().fetch(pc, word)) [[unlikely]] {
        slot.instruction = {.length = 0};
        set_out(next, false, now);
        finish_group(first, next, pc);
        window_.fetched = next + 1;
        stop();
        return 1;
      }
      if (Address(pc.value() & block_mask_) != block_ && !is_detour(pc, word) && !enter_block(pc, now, next != first))
        break;
      const isa::Instruction& instruction = process_.decoded().decode(pc, word);
      const isa::Kind kind = instruction.kind;
      slot.instruction = instruction;
      set_out(next, block_is_tentative_, now);
      const Sequence sequence = next++;
      pc += isa::is_compressed(word) ? 2U : 4U;
      if (is_perfect()) [[unlikely]] {
        slot.predicted = pc;
        if (!execute(sequence) && !is_detour(slot.pc, word)) {
          stop();
          break;
        }
      }
      if (kind < isa::Kind::system) continue;
      if (kind == isa::Kind::system) [[unlikely]] {
        // A detour takes no slot and no time, so that a variant runs as if it had been linked in.
        if (is_detour(slot.pc, word)) std::tie(next, pc) = std::pair(sequence, process_.behind_detours(slot.pc));
        continue;
      }
      const bool is_misfetch = !is_perfect() && branches.predict(slot, sequence);
      const bool is_taken = std::exchange(pc, slot.predicted) != slot.predicted;
      if (is_misfetch) {
        ++counters_["predictor.misfetches"];
        resumes_ = now + settings_.decode_penalty;
        break;
      }
      if (is_taken && ++taken_branches == settings_.taken_branches) break;
    }
    return finish_group(first, next, pc);
  }

  /// Confirms a line that was fetched tentatively.
  [[gnu::always_inline]] void commit(Sequence sequence, Cycle now) {
    if (!window_.notes_on(sequence).was_fetched_tentatively) [[likely]]
      return memory_.end_confirming();
    memory_.confirm_fetch(window_[sequence].pc, now);
    block_ = Address::never();
  }

  /// Empties the queue of all that has not been executed.
  void redirect(Address pc, Cycle resumes) {
    window_.fetched = window_.executed();
    pc_ = pc;
    resumes_ = resumes;
  }
  void stop() { resumes_ = Cycle::never(); }

  /// Whether what is in the queue is not what begins at `pc`.
  bool is_stale(Address pc) {
    const Address next = window_.executed() == window_.fetched ? pc_ : window_[window_.executed()].pc;
    bool stale = process_.behind_detours(pc) != process_.behind_detours(next);
    for (Sequence queued = window_.executed(); queued < window_.fetched; ++queued) {
      const Slot& slot = window_[queued];
      uint32_t word = 0;
      stale |= process_.memory().fetch(slot.pc, word) ? slot.instruction != process_.decoded().decode(slot.pc, word)
                                                      : !slot.is_fetch_fault();
    }
    return stale;
  }

  void reset(Address pc, tables::BranchHistory history, Cycle now) {
    branches.reset(history);
    block_ = buffered_ = Address::never();
    redirect(pc, now);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.value(pc_);
    archive.time(resumes_);
    if constexpr (is_full) archive.value(buffered_);
    branches.transfer(archive);
  }

  BranchUnit<Slots> branches;

 private:
  void set_out([[maybe_unused]] Sequence sequence, [[maybe_unused]] bool is_tentative, [[maybe_unused]] Cycle now) {
    if constexpr (is_full) window_[sequence].retires = now + settings_.front_end_depth;
    if constexpr (Slots::may_share) window_.notes_on(sequence) = {.was_fetched_tentatively = is_tentative};
  }

  bool is_detour(Address pc, uint32_t word) const {
    return static_cast<uint16_t>(word) == isa::Detour::mark && process_.behind_detours(pc) != pc;
  }

  uint64_t finish_group(Sequence first, Sequence end, Address pc) {
    pc_ = pc;
    window_.fetched = end;
    counters_["l1i.accesses"] += end - first;
    return end - first;
  }

  [[gnu::always_inline]] bool enter_block(Address pc, Cycle now, bool has_fetched) {
    const Arrival arrival = memory_.template fetch<is_full>(pc, now);
    resumes_ = arrival.ready;
    counters_["l1i.accesses"] += resumes_ <= now ? 0U : 1U;
    if (is_full && settings_.line_penalty != 0) [[unlikely]] {
      const Address line(pc.value() & block_mask_);
      if (std::exchange(buffered_, line) != line)
        resumes_ = std::max(resumes_, now + (settings_.line_penalty + (has_fetched ? 1 : 0)));
    }
    const bool is_there = resumes_ <= now;
    block_ = is_there ? Address(pc.value() & block_mask_) : Address::never();
    if constexpr (is_full) block_is_tentative_ = arrival.is_tentative;
    return is_there;
  }

  const machine::Core settings_;
  const uint64_t block_mask_;
  const bool is_perfect_;
  Slots& window_;
  guest::Process& process_;
  MemorySystem& memory_;
  machine::Counters& counters_;

  Address pc_;
  Cycle resumes_;
  /// The line and page of the latest fetch, if they are there. Fetching there again needs no access.
  Address block_;
  bool block_is_tentative_ = false;
  Address buffered_;  ///< The line for which the latest `line_penalty` was paid.
};

}  // namespace tdsim::core
