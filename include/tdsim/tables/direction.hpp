// The table that predicts whether a branch is taken.
#pragma once

#include <cstdint>
#include <span>

#include "tdsim/machine/machine.hpp"
#include "tdsim/support/bits.hpp"
#include "tdsim/support/units.hpp"
#include "tdsim/tables/table.hpp"

namespace tdsim::tables {

/// The outcomes of the latest conditional branches, the last in bit 0. It is speculative, so the pipeline holds it.
using BranchHistory = uint64_t;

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

  /// For `follow`: a branch that has been executed.
  static uint64_t outcome(Address pc, bool taken) { return pc.value() | (taken ? 1U : 0U); }
  /// Predicts and trains in order. Returns the number of mispredictions.
  virtual uint64_t follow(std::span<const uint64_t> outcomes, BranchHistory& history) = 0;

  /// If the predictor is no more than one two-bit counter for each branch, that counter, and otherwise null.
  /// Translated code trains it in place.
  virtual uint8_t* counter_of(Address pc) = 0;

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

  uint64_t follow(std::span<const uint64_t> outcomes, BranchHistory& history) override {
    const Predictor predictor = predictor_;  // Copies that no store to the state can alias.
    const std::span<uint8_t> bytes = bytes_;
    BranchHistory latest = history;
    uint64_t wrong = 0;
    for (const uint64_t outcome : outcomes) {
      const Address pc(outcome & ~uint64_t{1});
      const bool taken = (outcome & 1) != 0;
      wrong += predictor.predict(bytes, pc, latest) != taken ? 1U : 0U;
      predictor.train(bytes, pc, latest, taken);
      latest = extend(latest, taken);
    }
    history = latest;
    return wrong;
  }

  uint8_t* counter_of([[maybe_unused]] Address pc) override {
    if constexpr (requires { Predictor::has_a_counter_for_each_branch; }) return &bytes_[predictor_.index(pc, 0)];
    return nullptr;
  }

 private:
  static constexpr bool indexed = requires(const Predictor& predictor) { predictor.index(Address(), BranchHistory()); };
  static size_t words_of(const Predictor& predictor) { return align_up(predictor.size(), 8) / 8; }

  Predictor predictor_;
  std::span<uint8_t> bytes_;
};

}  // namespace tdsim::tables
