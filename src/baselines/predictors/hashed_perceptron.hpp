// The hashed perceptron of Tarjan and Skadron (TACO 2005), with the geometric history lengths and the adaptive
// threshold of Seznec's O-GEHL (ISCA 2005). It adds up one weight from each table.
#pragma once

#include <bit>
#include <cstdlib>

#include "global_history.hpp"

namespace tdsim::baselines {

class HashedPerceptron {
  static constexpr size_t tables = 16, capacity = 256;

 public:
  /// The first table is indexed by the pc alone.
  using History = GlobalHistory<capacity>;

  explicit HashedPerceptron(plugin::Setup& setup)
      : index_bits_(static_cast<unsigned>(
            std::countr_zero(setup.setting("entries", 4096, "Weights in each of 16 tables", {2, 1 << 20, true})))),
        weights_(setup, tables << index_bits_) {
    setup.add_storage(8 * weights_.size() + lengths_[tables - 2]);
  }

  bool predict(plugin::Branch branch, const History& history) const { return sum_at(indices_of(branch, history)) > 0; }

  bool train(plugin::Branch branch, plugin::Outcome outcome, const History& history) {
    const Indices indices = indices_of(branch, history);
    const int sum = sum_at(indices);
    const bool is_wrong = (sum > 0) != outcome.taken;
    if (!is_wrong && std::abs(sum) >= threshold_) return sum > 0;
    for (const uint32_t index : indices) plugin::saturating_step(weights_[index], outcome.taken, -128, 127);
    // The threshold settles where as many updates are for mispredictions as for small sums.
    balance_ += is_wrong ? 1 : -1;
    if (std::abs(balance_) == threshold_inertia) {
      threshold_ += is_wrong ? 1 : -1;
      balance_ = 0;
    }
    return sum > 0;
  }

  static void update_history(History& history, plugin::Branch /*branch*/, plugin::Outcome outcome) {
    history.push(outcome.taken ? 1 : 0);
  }

 private:
  using Indices = std::array<uint32_t, tables>;
  static constexpr int threshold_inertia = 18;

  Indices indices_of(plugin::Branch branch, const History& history) const {
    Indices indices;
    const uint64_t pc = mix(branch.pc.value(), 0);
    for (size_t table = 0; table < tables; ++table) {
      const uint64_t hash = spread(pc + (table == 0 ? 0 : lengths_.hash(history, table - 1)));
      indices[table] = static_cast<uint32_t>(table << index_bits_ | hash >> (64 - index_bits_));
    }
    return indices;
  }

  int sum_at(const Indices& indices) const {
    int sum = 0;
    for (const uint32_t index : indices) sum += weights_.begin()[index];
    return sum;
  }

  HistoryLengths<tables - 1, capacity> lengths_{tables - 1, 3, 232};
  unsigned index_bits_;
  int threshold_ = 10;
  int balance_ = 0;
  plugin::Array<int8_t> weights_;
};

}  // namespace tdsim::baselines
