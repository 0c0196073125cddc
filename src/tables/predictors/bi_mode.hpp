// Lee, Chen and Mudge's bi-mode predictor (MICRO 1997). A choice counter for each branch selects one of two tables that
// the history indexes, so branches that share a counter there mostly go the same way.
#pragma once

#include <algorithm>
#include <bit>

#include "predictors/bimodal.hpp"

namespace tdsim::tables {

class BiMode {
 public:
  /// The two tables have half of the counters each.
  explicit BiMode(const machine::Predictor& settings)
      : choice_(settings.choosers),
        table_size_(std::max<size_t>(settings.counters / 2, 2)),
        history_bits_(static_cast<unsigned>(settings.history)),
        block_shift_(std::countr_zero(settings.block)) {}

  size_t size() const { return choice_.size() + 2 * table_size_; }
  DirectionTable::Traits traits() const { return {.history_bits = history_bits_}; }

  /// The paper leaves the start open. As in the XuanTie C910, each table starts saturated in its own direction, and
  /// every choice for not taken.
  void reset(PredictorState state) const {
    std::ranges::fill(state, 0);
    std::ranges::fill(state.subspan(choice_.size() + table_size_, table_size_), 3);
  }

  bool predict(PredictorState state, Branch branch) const { return counter(state, by_block(branch)) >= 2; }

  /// A choice that was wrong is kept if the chosen table was right all the same.
  void train(PredictorState state, Branch branch, bool taken) const {
    branch = by_block(branch);
    uint8_t& chosen = counter(state, branch);
    if (choice_.predict(state, branch) == taken || (chosen >= 2) != taken) choice_.train(state, branch, taken);
    chosen = saturate(chosen, taken, 3);
  }

 private:
  /// Gives the branch the number of its block in place of that of its halfword.
  Branch by_block(Branch branch) const {
    branch.pc = Address(branch.pc.value() >> block_shift_ << 1);
    return branch;
  }

  /// A history that is longer than the index is folded onto it.
  uint8_t& counter(PredictorState state, Branch branch) const {
    uint64_t index = branch.pc.value() >> 1;
    for (uint64_t rest = branch.history & low_bits(history_bits_); rest != 0; rest >>= std::countr_zero(table_size_))
      index ^= rest;
    return state[choice_.size() + (choice_.predict(state, branch) ? table_size_ : 0) + (index & (table_size_ - 1))];
  }

  Bimodal choice_;
  size_t table_size_;
  unsigned history_bits_;
  int block_shift_;
};

}  // namespace tdsim::tables
