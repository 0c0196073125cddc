// Predicts where fetch goes next. It guesses with speculative history, and trains at commit on the correct path alone.
#pragma once

#include <array>
#include <cstdint>

#include "archive.hpp"
#include "tdsim/tables/ports.hpp"
#include "window.hpp"

namespace tdsim::core {

template <class Slots>
class BranchUnit {
 public:
  static constexpr bool is_full = Slots::is_full;

  BranchUnit(const machine::Machine& machine, Slots& window, const tables::Tables& tables, tables::Ports& ports)
      : window_(window),
        ports_(ports),
        direction_(*tables.direction),
        stack_size_(static_cast<int32_t>(machine.predictor.return_stack)),
        repairs_stack_(machine.predictor.repairs_returns),
        has_indirect_(tables.indirect.exists()),
        is_local_(direction_.has_local_histories()),
        decodes_targets_(machine.core.decode_penalty != 0) {}

  /// Fills in the slot of a branch or a jump. Tells whether it had to wait for decode to find the target.
  [[gnu::always_inline]] bool predict(Slot& slot, Sequence sequence) {
    const isa::Kind kind = slot.instruction.kind;
    bool is_misfetch = false;
    slot.history = history_;
    if (kind == isa::Kind::branch) {
      const tables::Branch branch = branch_in(slot, is_local() ? outcomes_in_flight(slot, sequence) : history_);
      const bool taken = ports_.direction.ask(tables::DirectionTable::prediction(branch)) != 0;
      slot.predicted = taken ? direct_target(slot, is_misfetch) : slot.sequel();
      follow_branch(sequence, history_, slot.predicted != slot.sequel());
    } else if (uses_stack(kind)) {
      slot.predicted = pop();
    } else {
      if (uses_indirect(kind)) {
        slot.predicted = Address(ports_.indirect.ask(tables::IndirectTargets::lookup(slot.pc, history_)));
        history_ = tables::IndirectTargets::extend(history_, slot.predicted);
      } else {
        slot.predicted = isa::is_direct(kind) ? direct_target(slot, is_misfetch) : ports_.targets.predict(slot.pc);
      }
      if (pushes(kind)) push(slot.sequel());
    }
    slot.stack_mark = stack_mark_;
    return is_misfetch;
  }

  /// Takes back all that was predicted after a branch, whose real target is now known.
  void rewind_to(Sequence sequence) {
    const Slot& slot = window_[sequence];
    const isa::Kind kind = slot.instruction.kind;
    history_ = slot.history;
    if (kind == isa::Kind::branch) follow_branch(sequence, slot.history, slot.address != slot.sequel());
    if (!uses_stack(kind) && uses_indirect(kind)) history_ = tables::IndirectTargets::extend(history_, slot.address);
    rewind_stack_to(slot.stack_mark);
  }

  /// Takes back the latest prediction.
  void take_back(const Slot& slot) {
    history_ = slot.history;
    rewind_stack_to(mark_before(slot));
  }

  [[gnu::always_inline]] void train(const Slot& slot) {
    const isa::Kind kind = slot.instruction.kind;
    const bool taken = slot.address != slot.sequel();
    if (kind == isa::Kind::branch) {
      const tables::Branch branch = branch_in(slot, is_local() ? tables::no_outcomes_in_flight : slot.history);
      ports_.direction.ask(tables::DirectionTable::training(branch, taken));
    } else if (uses_stack(kind)) {
      return;
    } else if (uses_indirect(kind)) {
      ports_.indirect.ask(tables::IndirectTargets::training(slot.pc, slot.history, slot.address));
      return;
    }
    if (taken) ports_.targets.train(slot.pc, slot.address);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.value(history_);
  }

  template <class Archive>
  void transfer(Archive& archive, Slot& slot) {
    archive.value(slot.predicted);
    archive.value(slot.history);
    transfer_distance(archive, slot.stack_mark, stack_mark_);
    if (repairs_stack() && mark_before(slot) != slot.stack_mark) archive.value(undoing(slot.stack_mark - 1));
  }

  void reset(tables::BranchHistory history) { history_ = history; }
  tables::BranchHistory history() const { return history_; }

 private:
  bool is_local() const { return is_full && is_local_; }
  bool repairs_stack() const { return is_full && repairs_stack_; }
  bool uses_stack(isa::Kind kind) const { return kind == isa::Kind::function_return && stack_size_ != 0; }
  bool pushes(isa::Kind kind) const { return isa::is_call(kind) && stack_size_ != 0; }
  bool uses_indirect(isa::Kind kind) const { return is_full && has_indirect_ && !isa::is_direct(kind); }

  static tables::Branch branch_in(const Slot& slot, tables::BranchHistory history) {
    return {slot.pc, history, slot.instruction.immediate < 0};
  }

  void follow_branch(Sequence sequence, tables::BranchHistory before, bool taken) {
    history_ = direction_.extend(before, taken);
    if constexpr (is_full) window_.notes_on(sequence).is_taken = taken;
  }

  [[gnu::always_inline]] Address direct_target(const Slot& slot, bool& is_misfetch) {
    const Address buffered = ports_.targets.predict(slot.pc);
    is_misfetch = is_full && decodes_targets_ && buffered != slot.encoded_target();
    return is_misfetch ? slot.encoded_target() : buffered;
  }

  /// Of the latest branches that share this one's history register.
  [[gnu::noinline]] tables::BranchHistory outcomes_in_flight(const Slot& slot, Sequence sequence) {
    constexpr unsigned longest_history = 32;
    tables::BranchHistory outcomes = 0;
    unsigned count = 0;
    while (sequence-- > window_.oldest && count < longest_history) {
      const Slot& older = window_[sequence];
      if (older.instruction.kind == isa::Kind::branch &&
          direction_.history_register_of(older.pc) == direction_.history_register_of(slot.pc)) {
        outcomes |= uint64_t{window_.notes_on(sequence).is_taken} << count++;
      }
    }
    return outcomes | tables::no_outcomes_in_flight << count;
  }

  // The mark is the stack's depth. If the stack is repaired it counts pushes and pops alike, and each can be undone.

  void push(Address address) {
    using tables::ReturnStack;
    const Address overwritten(
        ports_.returns.ask(repairs_stack() ? ReturnStack::push_for_now(address) : ReturnStack::push(address)));
    if (repairs_stack()) undoing(stack_mark_) = ReturnStack::undo_push(overwritten).key;
    ++stack_mark_;
  }

  Address pop() {
    if (repairs_stack()) {
      undoing(stack_mark_++) = tables::ReturnStack::lower(static_cast<uint64_t>(stack_size_ - 1)).key;
    } else {
      --stack_mark_;
    }
    return Address(ports_.returns.ask(tables::ReturnStack::pop()));
  }

  uint64_t& undoing(uint32_t mark) { return undoings_[mark % Slots::size]; }

  uint32_t mark_before(const Slot& slot) const {
    if (uses_stack(slot.instruction.kind)) return repairs_stack() ? slot.stack_mark - 1 : slot.stack_mark + 1;
    return pushes(slot.instruction.kind) ? slot.stack_mark - 1 : slot.stack_mark;
  }

  /// Without repair the stack gets its top back, but not what the wrong path wrote over.
  void rewind_stack_to(uint32_t mark) {
    while (repairs_stack() && stack_mark_ != mark) ports_.returns.ask({undoing(--stack_mark_)});
    const auto excess = static_cast<int32_t>(stack_mark_ - mark);
    if (excess == 0) return;
    ports_.returns.ask(
        tables::ReturnStack::lower(static_cast<uint64_t>((excess % stack_size_ + stack_size_) % stack_size_)));
    stack_mark_ = mark;
  }

  Slots& window_;
  tables::Ports& ports_;
  const tables::DirectionTable& direction_;
  int32_t stack_size_;
  bool repairs_stack_;
  bool has_indirect_;
  bool is_local_;
  bool decodes_targets_;
  tables::BranchHistory history_ = 0;
  uint32_t stack_mark_ = 0;                                   ///< Only differences mean anything.
  std::array<uint64_t, is_full ? Slots::size : 0> undoings_;  ///< The keys of questions.
};

}  // namespace tdsim::core
