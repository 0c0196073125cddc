// The table that predicts whether a branch is taken.
#pragma once

#include <cstdint>
#include <span>

#include "tdsim/isa/instruction.hpp"
#include "tdsim/support/bits.hpp"
#include "tdsim/tables/targets.hpp"

namespace tdsim::tables {

/// The outcomes of the latest conditional branches, the last in bit 0. It is speculative, so the pipeline holds it.
using BranchHistory = uint64_t;

/// A branch or a jump that has been executed. Translated code writes these.
struct Transfer {
  uint64_t site;  ///< What is known before it runs.
  Address next_pc;

  static uint64_t site_of(Address pc, const isa::Instruction& instruction) {
    return pc.value() << 16 | uint64_t{instruction.length} << 8 | static_cast<uint64_t>(instruction.kind);
  }
  Address pc() const { return Address(site >> 16); }
  Address sequel() const { return pc() + (site >> 8 & 0xff); }
  isa::Kind kind() const { return static_cast<isa::Kind>(site & 0xff); }
};

class DirectionTable : public Table {
 public:
  DirectionTable(size_t sets, size_t words_per_set, unsigned history_bits)
      : Table(sets, words_per_set), history_mask_(low_bits(history_bits)) {}

  static Question prediction(Address pc, BranchHistory history) { return {pc.value() << 1, history}; }
  static Question training(Address pc, BranchHistory history, bool taken) {
    return {pc.value() << 1 | trains | (taken ? 1U : 0U), history};
  }

  /// Keeps no more history than the predictor uses, so that the rest cannot make two pipelines differ.
  BranchHistory extend(BranchHistory history, bool taken) const {
    return (history << 1 | (taken ? 1U : 0U)) & history_mask_;
  }

  /// Predicts and trains all three branch tables in program order. Returns the number of mispredictions.
  virtual uint64_t warm(std::span<const Transfer> transfers, BranchHistory& history, TargetBuffer& targets,
                        ReturnStack& returns) = 0;

 protected:
  static constexpr uint64_t trains = 2;
  static Address pc_of(Question question) { return Address(question.key >> 2 << 1); }

 private:
  BranchHistory history_mask_;
};

/// A table with a given predictor, which is made from a machine::Predictor and has:
///
///     size_t size()                                 bytes of state
///     unsigned history_bits()
///     void reset(std::span<uint8_t> state)
///     bool predict(state, pc, history)
///     void train(state, pc, history, taken)
///     size_t index(pc, history)                     optional: the one byte that the last two use
///
/// All its state must be in those bytes.
template <class Predictor>
class Direction final : public DirectionTable {
 public:
  explicit Direction(const Predictor& predictor)
      : DirectionTable(indexed ? words_of(predictor) : 1, indexed ? 1 : words_of(predictor), predictor.history_bits()),
        predictor_(predictor),
        bytes_(reinterpret_cast<uint8_t*>(state().data()), predictor.size()) {
    predictor_.reset(bytes_);
  }

  size_t set_of([[maybe_unused]] Question question) const override {
    if constexpr (indexed) return predictor_.index(pc_of(question), question.value) / sizeof(uint64_t);
    return 0;
  }

  Answer ask(Question question) override {
    if ((question.key & trains) == 0) return predictor_.predict(bytes_, pc_of(question), question.value) ? 1 : 0;
    predictor_.train(bytes_, pc_of(question), question.value, (question.key & 1) != 0);
    return 0;
  }

  uint64_t warm(std::span<const Transfer> transfers, BranchHistory& history, TargetBuffer& targets,
                ReturnStack& returns) override {
    const Predictor predictor = predictor_;  // Copies that no store to the state can alias.
    const std::span<uint8_t> bytes = bytes_;
    const bool has_stack = !returns.state().empty();
    uint64_t wrong = 0;
    for (const Transfer transfer : transfers) {
      const Address pc = transfer.pc();
      const isa::Kind kind = transfer.kind();
      const bool taken = transfer.next_pc != transfer.sequel();
      if (kind == isa::Kind::branch) {
        wrong += predictor.predict(bytes, pc, history) != taken ? 1U : 0U;
        predictor.train(bytes, pc, history, taken);
        history = extend(history, taken);
      } else if (kind == isa::Kind::function_return && has_stack) {
        wrong += Address(returns.ask(ReturnStack::pop())) != transfer.next_pc ? 1U : 0U;
        continue;
      } else {
        if (!isa::is_direct(kind) && Address(targets.ask(TargetBuffer::lookup(pc))) != transfer.next_pc) ++wrong;
        if (isa::is_call(kind) && has_stack) returns.ask(ReturnStack::push(transfer.sequel()));
      }
      if (static_cast<int>(taken) > static_cast<int>(targets.is_latest(pc, transfer.next_pc))) {
        targets.ask(TargetBuffer::training(pc, transfer.next_pc));
      }
    }
    return wrong;
  }

 private:
  static constexpr bool indexed = requires(const Predictor& predictor) { predictor.index(Address(), BranchHistory()); };
  static size_t words_of(const Predictor& predictor) { return align_up(predictor.size(), 8) / 8; }

  Predictor predictor_;
  std::span<uint8_t> bytes_;
};

}  // namespace tdsim::tables
