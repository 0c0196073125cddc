// Predicts where fetch goes next. It guesses with speculative history, and trains at commit on the correct path alone.
#pragma once

#include <cstdint>

#include "archive.hpp"
#include "tdsim/tables/ports.hpp"
#include "window.hpp"

namespace tdsim::core {

class BranchUnit {
 public:
  BranchUnit(const tables::Tables& tables, tables::Ports& ports)
      : ports_(ports),
        direction_(*tables.direction),
        stack_size_(static_cast<int32_t>(tables.returns.state().size())) {}

  /// Fills in the slot of a branch or a jump.
  [[gnu::always_inline]] void predict(Slot& slot) {
    const isa::Kind kind = slot.instruction.kind;
    slot.history = history_;
    if (kind == isa::Kind::branch) {
      const bool taken = ports_.direction.ask(tables::DirectionTable::prediction(slot.pc, history_)) != 0;
      slot.predicted = taken ? ports_.targets.predict(slot.pc) : slot.sequel();
      history_ = direction_.extend(history_, slot.predicted != slot.sequel());
    } else if (uses_stack(kind)) {
      slot.predicted = Address(ports_.returns.ask(tables::ReturnStack::pop()));
      --stack_depth_;
    } else {
      slot.predicted = ports_.targets.predict(slot.pc);
      if (isa::is_call(kind) && stack_size_ != 0) {
        ports_.returns.ask(tables::ReturnStack::push(slot.sequel()));
        ++stack_depth_;
      }
    }
    slot.stack_depth = stack_depth_;
  }

  /// Takes back all that was predicted after a branch, whose real direction is now known. The return stack gets its
  /// top back, but not what the wrong path wrote over.
  void rewind_to(const Slot& slot) {
    const bool conditional = slot.instruction.kind == isa::Kind::branch;
    history_ = conditional ? direction_.extend(slot.history, slot.address != slot.sequel()) : slot.history;
    rewind_stack_to(slot.stack_depth);
  }

  /// Takes back the latest prediction.
  void take_back(const Slot& slot) {
    const isa::Kind kind = slot.instruction.kind;
    history_ = slot.history;
    rewind_stack_to(slot.stack_depth + (uses_stack(kind) ? 1 : 0) - (isa::is_call(kind) && stack_size_ != 0 ? 1 : 0));
  }

  [[gnu::always_inline]] void train(const Slot& slot) {
    const isa::Kind kind = slot.instruction.kind;
    const bool taken = slot.address != slot.sequel();
    if (kind == isa::Kind::branch) ports_.direction.ask(tables::DirectionTable::training(slot.pc, slot.history, taken));
    if (taken && !uses_stack(kind)) ports_.targets.train(slot.pc, slot.address);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.value(history_);
  }

  template <class Archive>
  void transfer(Archive& archive, Slot& slot) {
    archive.value(slot.predicted);
    archive.value(slot.history);
    transfer_distance(archive, slot.stack_depth, stack_depth_);
  }

  void reset(tables::BranchHistory history) { history_ = history; }
  tables::BranchHistory history() const { return history_; }

 private:
  bool uses_stack(isa::Kind kind) const { return kind == isa::Kind::function_return && stack_size_ != 0; }

  void rewind_stack_to(uint32_t depth) {
    const auto excess = static_cast<int32_t>(stack_depth_ - depth);
    if (excess == 0) return;
    ports_.returns.ask(
        tables::ReturnStack::lower(static_cast<uint64_t>((excess % stack_size_ + stack_size_) % stack_size_)));
    stack_depth_ = depth;
  }

  tables::Ports& ports_;
  const tables::DirectionTable& direction_;
  int32_t stack_size_;
  tables::BranchHistory history_ = 0;
  uint32_t stack_depth_ = 0;  ///< Only differences mean anything.
};

}  // namespace tdsim::core
