// The front end: predicts the path, and fetches instructions along it into the fetch queue.
//
// These are one stage, unless there is a fetch target queue. Then prediction runs ahead and prefetches what it comes
// to, and fetch follows one group in a cycle. A group that finds the queue empty is fetched in the cycle of its
// prediction.
#pragma once

#include <algorithm>
#include <bit>
#include <optional>
#include <tuple>
#include <utility>

#include "branch_unit.hpp"
#include "decoder.hpp"
#include "instruction_source.hpp"
#include "loop_buffer.hpp"
#include "memory_system.hpp"
#include "target_queue.hpp"
#include "tdsim/isa/decode_cache.hpp"

namespace tdsim::core {

template <class Rob>
class FrontEnd {
 public:
  static constexpr bool has_features = Rob::has_features;

  struct Wiring {
    Rob& rob;
    MemorySystem& memory;
    const tables::Tables& tables;
    tables::Ports& ports;
    machine::Counters& counters;
  };

  FrontEnd(const machine::Machine& machine, const Wiring& wiring)
      : branches(machine, wiring.rob, wiring.tables, wiring.ports),
        settings_(machine.core),
        block_mask_(~(std::min(machine.l1i.line, machine.itlb.page) - 1)),
        is_perfect_(wiring.tables.direction->traits().is_perfect),
        fills_speculatively_(settings_.wrong_path_fills != machine::WrongPathFills::all_levels),
        btb_penalty_(machine.btb.penalty),
        return_penalty_(machine.predictor.return_stack != 0 ? machine.predictor.return_penalty : 0),
        saves_block_(settings_.target_queue != 0 || wiring.memory.may_be_pending() ||
                     machine.prefetches_into(machine.l1i)),
        decoder_(machine),
        rob_(wiring.rob),
        memory_(wiring.memory),
        counters_(wiring.counters),
        targets_(settings_.target_queue),
        loop_buffer_(settings_.loop_buffer) {}

  bool is_perfect() const { return Rob::rare(is_perfect_); }
  Address pc() const { return pc_; }
  /// The end of the instructions that have been fetched, and not only predicted.
  SeqNum fetched_end() const { return is_decoupled() ? targets_.next() : rob_.fetch_tail; }
  size_t queued_targets() const { return targets_.size(); }

  /// The next cycle in which the front end does anything, unless dispatch makes room or a pending fill arrives.
  Cycle next_event() const {
    const bool has_room = fetched_end() - rob_.tail < settings_.fetch_queue;
    if (!is_decoupled()) return has_room ? resumes_at_ : Cycle::never();
    return std::min(targets_.is_full() ? Cycle::never() : resumes_at_,
                    targets_.is_empty() || !has_room ? Cycle::never() : fetch_resumes_at_);
  }

  /// Simulates one cycle, and returns a number that is 0 if nothing was done.
  ///
  /// With a perfect predictor, `execute(sequence)` executes each instruction at once to find the next pc. If it returns
  /// false, prediction stops until it is redirected.
  template <class Execute>
  [[gnu::always_inline]] uint64_t cycle(Fetchable auto& source, Cycle now, Execute execute) {
    const SeqNum first = rob_.fetch_tail;
    const uint64_t work = now >= resumes_at_ ? predict_group(source, now, execute) : 0;
    if (!is_decoupled()) return work;
    if (rob_.fetch_tail != first) targets_.push(rob_.fetch_tail);
    return targets_.is_empty() || now < fetch_resumes_at_ ? work : work + fetch_predicted_group(now);
  }

  /// Call this when the L1I or the ITLB has announced a fill.
  void notice_fill(Cycle now) {
    if (std::exchange(awaits_fill_, false)) (is_decoupled() ? fetch_resumes_at_ : resumes_at_) = now;
  }

  /// Call this as an instruction commits. If its line was fetched speculatively, the lower levels get the line too.
  [[gnu::always_inline]] void commit(SeqNum sequence, Cycle now) {
    if (!Rob::rare(fills_speculatively_)) return;
    if (!rob_.extras_of(sequence).was_fetched_speculatively) return memory_.forget_committed_line();
    memory_.commit_fetch(rob_[sequence].pc, now);
    block_ = Address::never();
  }

  /// Drops the instructions that have not executed from the fetch queue, and restarts fetch at `pc` in the given cycle.
  void redirect(Address pc, Cycle resumes_at) {
    rob_.fetch_tail = rob_.next_to_execute();
    pc_ = pc;
    stop();
    resumes_at_ = resumes_at;
  }

  void fill_target_queue(Cycle now) {
    if (is_decoupled()) fetch_resumes_at_ = now + 2 * settings_.target_queue;
  }

  /// Predicts no more. What has been predicted is still fetched.
  void stop() {
    resumes_at_ = Cycle::never();
    if constexpr (has_features) {
      awaits_decode_ = false;
      loop_buffer_.reset();
      if (is_decoupled()) targets_.truncate(rob_.fetch_tail);
      if (!targets_.is_empty()) return;
      awaits_fill_ = false;
      fetch_resumes_at_ = Cycle(0);
    }
  }

  /// Whether the fetch queue differs from the code at `pc`, because the pc has moved or the code has changed.
  bool is_stale(Fetchable auto& source, Address pc) {
    const Address next = rob_.next_to_execute() == rob_.fetch_tail ? pc_ : rob_[rob_.next_to_execute()].pc;
    bool stale = source.resolve_trampolines(pc) != source.resolve_trampolines(next);
    for (SeqNum queued = rob_.next_to_execute(); queued < rob_.fetch_tail; ++queued) {
      const RobEntry& entry = rob_[queued];
      uint32_t word = 0;
      stale |=
          source.fetch(entry.pc, word) ? entry.instruction != source.decode(entry.pc, word) : !entry.is_fetch_fault();
    }
    return stale;
  }

  void reset(Address pc, tables::BranchHistory history, Cycle now) {
    branches.reset(history);
    block_ = predicted_block_ = buffered_line_ = Address::never();
    targets_.reset(rob_.next_to_execute());
    redirect(pc, now);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.value(pc_);
    archive.time(resumes_at_);
    if constexpr (has_features) archive.value(buffered_line_);
    branches.transfer(archive);
    if (loop_buffer_.exists()) loop_buffer_.transfer(archive, rob_.fetch_tail);
    if (!saves_block_) return;
    archive.value(awaits_fill_);
    archive.value(block_);
    if (block_ != Address::never()) archive.value(block_is_speculative_);
    if (!is_decoupled()) return;
    archive.value(predicted_block_);
    archive.value(awaits_decode_);
    archive.time(fetch_resumes_at_);
    targets_.transfer(archive, rob_.fetch_tail);
  }

  BranchUnit<Rob> branches;

 private:
  bool is_decoupled() const { return Rob::usual(settings_.target_queue != 0); }
  Address block_of(Address pc) const { return Address(pc.value() & block_mask_); }

  /// Predicts one cycle's group, and fetches it too unless that is decoupled. A miss then ends the group, and the
  /// access is retried when the line has arrived. An instruction belongs to the line in which it starts.
  template <class Execute>
  [[gnu::always_inline]] uint64_t predict_group(Fetchable auto& source, Cycle now, Execute execute) {
    const SeqNum first = rob_.fetch_tail;
    const bool has_loop_width = Rob::rare(settings_.loop_buffer_width != 0);
    const uint64_t width = has_loop_width && loop_buffer_.is_streaming()
                               ? std::min(settings_.loop_buffer_width, settings_.fetch_width)
                               : settings_.fetch_width;
    const SeqNum end = is_decoupled() ? first + (targets_.is_full() ? 0 : width)
                                      : std::min(first + width, rob_.tail + settings_.fetch_queue);
    // A full fetch queue cuts groups short, but decode still finds neighbours side by side there.
    const bool joins_queue = has_features && end < first + width && first > rob_.next_to_execute();
    uint64_t taken_branches = 0;
    SeqNum next = first;
    Address pc = pc_;
    Address group_block = Address::never();
    while (next < end) {
      RobEntry& entry = rob_[next];
      entry.pc = pc;
      uint32_t word = 0;
      if (!source.fetch(pc, word)) [[unlikely]] {
        // Queue a placeholder, which faults if dispatch reaches it on the correct path.
        entry.instruction = {.length = 0};
        init_entry(next, false, now);
        finish_group(first, next, pc);
        rob_.fetch_tail = next + 1;
        stop();
        return 1;
      }
      if (Rob::rare(settings_.fetch_block != 0)) [[unlikely]] {
        if (!is_in_group(pc, word, group_block)) break;
      }
      if (block_of(pc) != (is_decoupled() ? predicted_block_ : block_) && !is_trampoline(source, pc, word)) {
        if (is_decoupled()) {
          prefetch_block(pc, now);
        } else if (!enter_block(pc, now, next != first, resumes_at_)) {
          break;
        }
      }
      const isa::Instruction& instruction = source.decode(pc, word);
      const isa::Kind kind = instruction.kind;
      entry.instruction = instruction;
      init_entry(next, block_is_speculative_ && !is_decoupled(), now);
      if constexpr (has_features) {
        if (decoder_.has_work()) decoder_.decode(rob_, next, next != first || joins_queue);
      }
      const SeqNum sequence = next++;
      pc += isa::is_compressed(word) ? 2U : 4U;
      if (is_perfect()) [[unlikely]] {
        entry.predicted_pc = pc;
        if (!execute(sequence) && !is_trampoline(source, entry.pc, word)) {
          stop();
          break;
        }
      }
      if (kind < isa::Kind::system) continue;
      if (kind == isa::Kind::system) [[unlikely]] {
        // A trampoline takes no entry and no time, so that a variant runs as if it had been linked in.
        if (is_trampoline(source, entry.pc, word))
          std::tie(next, pc) = std::pair(sequence, source.resolve_trampolines(entry.pc));
        continue;
      }
      const bool is_misfetch = !is_perfect() && branches.predict(entry, sequence);
      const bool is_taken = std::exchange(pc, entry.predicted_pc) != entry.predicted_pc;
      if (has_features && is_taken) group_block = Address::never();
      if (is_misfetch) {
        wait_for_decode(now);
        break;
      }
      if (has_features && loop_buffer_.exists() && loop_buffer_.follows(entry, sequence, is_taken)) {
        ++counters_["core.loop_buffer_iterations"];
        if (has_loop_width) break;
        continue;
      }
      if (is_taken && (pays_btb_penalty(entry, now) || ++taken_branches == settings_.taken_branches)) break;
    }
    return finish_group(first, next, pc);
  }

  /// Whether the instruction ends in the same `core.fetch_block` as the group's others. The loop buffer holds
  /// instructions and not blocks.
  bool is_in_group(Address pc, uint32_t word, Address& group_block) const {
    const Address own(align_down(pc.value() + (isa::is_compressed(word) ? 0 : 2), settings_.fetch_block));
    const Address others = std::exchange(group_block, own);
    return others == own || others == Address::never() || loop_buffer_.is_streaming();
  }

  /// Only decode can find a target that the BTB lacks, so the branch must be fetched first.
  void wait_for_decode(Cycle now) {
    ++counters_["predictor.misfetches"];
    loop_buffer_.reset();
    awaits_decode_ = is_decoupled();
    resumes_at_ = is_decoupled() ? Cycle::never() : now + settings_.decode_penalty;
  }

  [[gnu::always_inline]] bool pays_btb_penalty(const RobEntry& entry, Cycle now) {
    if (Rob::rare(return_penalty_ != 0) && entry.instruction.kind == isa::Kind::function_return && !is_perfect()) {
      resumes_at_ = now + (1 + return_penalty_);
      return true;
    }
    if (!has_features || btb_penalty_ == 0 || is_perfect() || branches.knows_target_early(entry)) return false;
    ++counters_["predictor.btb_penalties"];
    resumes_at_ = now + (1 + btb_penalty_);
    return true;
  }

  /// A group that finds the target queue empty is fetched at once, and needs no prefetch.
  void prefetch_block(Address pc, Cycle now) {
    predicted_block_ = block_of(pc);
    if (!targets_.is_empty()) memory_.prefetch(pc, true, Address(0), now);
  }

  [[gnu::always_inline]] uint64_t fetch_predicted_group([[maybe_unused]] Cycle now) {
    if constexpr (has_features) {
      const SeqNum first = targets_.next();
      const SeqNum end = std::min(targets_.end_of_oldest_group(), rob_.tail + settings_.fetch_queue);
      SeqNum next = first;
      for (; next < end; ++next) {
        RobEntry& entry = rob_[next];
        if (block_of(entry.pc) != block_ && !entry.is_fetch_fault() &&
            !enter_block(entry.pc, now, next != first, fetch_resumes_at_))
          break;
        entry.ready_at = now + settings_.front_end_depth;
        if (Rob::rare(fills_speculatively_))
          rob_.extras_of(next).was_fetched_speculatively = block_is_speculative_ && !entry.is_fetch_fault();
      }
      targets_.advance_to(next);
      counters_["l1i.accesses"] += next - first;
      if (targets_.is_empty() && std::exchange(awaits_decode_, false)) resumes_at_ = now + settings_.decode_penalty;
      return next - first;
    }
    return 0;
  }

  void init_entry([[maybe_unused]] SeqNum sequence, [[maybe_unused]] bool is_speculative, [[maybe_unused]] Cycle now) {
    if constexpr (has_features) {
      rob_[sequence].ready_at = is_decoupled() ? Cycle::never() : now + settings_.front_end_depth;
      rob_.micro_ops_of(sequence) = {};
    }
    if constexpr (Rob::has_extras) {
      rob_.extras_of(sequence) = std::bit_cast<RobExtras>(uint64_t{0});  // This takes one store, and not five.
      if (Rob::rare(is_speculative)) rob_.extras_of(sequence).was_fetched_speculatively = true;
    }
  }

  static bool is_trampoline(Fetchable auto& source, Address pc, uint32_t word) {
    return static_cast<uint16_t>(word) == isa::Trampoline::encoding && source.resolve_trampolines(pc) != pc;
  }

  uint64_t finish_group(SeqNum first, SeqNum end, Address pc) {
    pc_ = pc;
    rob_.fetch_tail = end;
    if (!is_decoupled()) counters_["l1i.accesses"] += end - first;
    return end - first;
  }

  /// Accesses the ITLB and the L1I for a new fetch block, and returns whether fetch can go on in this cycle. It sets
  /// `resumes_at` to when fetch can.
  [[gnu::always_inline]] bool enter_block(Address pc, Cycle now, bool has_fetched, Cycle& resumes_at) {
    const Arrival arrival = memory_.template fetch<has_features>(pc, now);
    resumes_at = arrival.ready;
    if constexpr (has_features) awaits_fill_ = arrival.is_pending();
    // An access whose answer is pending is counted when it is retried.
    counters_["l1i.accesses"] += resumes_at <= now || (has_features && awaits_fill_) ? 0U : 1U;
    if (Rob::rare(settings_.line_penalty != 0)) [[unlikely]] {
      if (std::exchange(buffered_line_, block_of(pc)) != block_of(pc) && !loop_buffer_.is_streaming())
        resumes_at = std::max(resumes_at, now + (settings_.line_penalty + (has_fetched ? 1 : 0)));
    }
    const bool has_arrived = resumes_at <= now;
    block_ = has_arrived ? block_of(pc) : Address::never();
    if constexpr (has_features) block_is_speculative_ = arrival.is_speculative;
    return has_arrived;
  }

  const machine::Core settings_;
  const uint64_t block_mask_;
  const bool is_perfect_;
  const bool fills_speculatively_;
  const uint64_t btb_penalty_;
  const uint64_t return_penalty_;
  /// Whether `block_` is state. Without prefetches or pending fills, entering that block again would change nothing.
  const bool saves_block_;
  const Decoder decoder_;
  Rob& rob_;
  MemorySystem& memory_;
  machine::Counters& counters_;

  Address pc_;
  Cycle resumes_at_;  ///< The next cycle in which prediction runs, if there is room.
  /// The fetch block (the smaller of a line and a page) of the latest fetch, or never if it has not arrived. Fetching
  /// from it again needs no access.
  Address block_;
  bool block_is_speculative_ = false;
  Address buffered_line_;  ///< The line for which the latest `line_penalty` was paid.
  bool awaits_fill_ = false;

  TargetQueue targets_;
  Cycle fetch_resumes_at_;
  Address predicted_block_;     ///< The fetch block of the latest instruction that has been predicted.
  bool awaits_decode_ = false;  ///< Whether the queue's last instruction is a misfetched branch.
  LoopBuffer loop_buffer_;
};

}  // namespace tdsim::core
