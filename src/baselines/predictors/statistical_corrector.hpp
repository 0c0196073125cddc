// The statistical corrector of TAGE-SC-L. It adds up counters that several kinds of history select, and overrides TAGE
// for branches that are only biased, and that no history decides.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "banked_tage.hpp"

namespace tdsim::baselines {

class StatisticalCorrector {
 public:
  struct History {
    uint64_t backward = 0;  ///< Whether each conditional branch was a taken backward one.
    uint32_t global = 0;
    uint32_t path = 0;
    std::array<uint16_t, 256> first_local{};
    std::array<uint16_t, 16> second_local{};
    std::array<uint16_t, 16> third_local{};
    /// For each value of `iterations`, the outcomes of the branches that came at that value.
    std::array<uint16_t, 256> by_iteration{};
    /// How often the innermost loop has gone round (IMLI).
    uint64_t iterations = 0;
  };

  enum class Source : uint8_t { backward, global, path, first_local, second_local, third_local, iterations, outer };
  /// A group of tables that are indexed with several lengths of one history. A length of 0 is no table.
  struct Component {
    Source source = Source::backward;
    uint8_t index_bits = 0;
    std::array<uint8_t, 3> lengths{};
  };
  static constexpr size_t max_components = 7;
  struct Geometry {
    unsigned bias_bits;
    uint32_t first_locals;
    std::array<Component, max_components> components;
  };

  static constexpr size_t bias_tables = 3, max_tables = bias_tables + 3 * max_components;
  struct Table {
    uint64_t mask = 0;  ///< Of the history, or for a bias table of the index.
    uint16_t first = 0;
    uint16_t shift = 0;
    uint16_t source = 0;
    uint16_t component = 0;
  };
  /// As BankedTage::Layout. A component's two shortest histories get half as many counters.
  struct Layout : Geometry {
    constexpr explicit Layout(const Geometry& geometry) : Geometry(geometry) {
      for (; table_count < bias_tables; counter_count += size_t{1} << bias_bits)
        tables[table_count++] = {low_bits(bias_bits), static_cast<uint16_t>(counter_count)};
      for (const Component& component : components) {
        const auto count = static_cast<size_t>(3 - std::ranges::count(component.lengths, 0));
        for (size_t index = 0; index < count; ++index) {
          const unsigned bits = component.index_bits - (index + 2 >= count ? 1U : 0U);
          const unsigned length = component.lengths[index] + (component.source == Source::backward ? 1U : 0U);
          tables[table_count++] = {low_bits(length), static_cast<uint16_t>(counter_count),
                                   static_cast<uint16_t>(64 - bits), static_cast<uint16_t>(component.source),
                                   static_cast<uint16_t>(sum_count)};
          counter_count += size_t{1} << bits;
        }
        sum_count += count != 0 ? 1 : 0;
      }
    }

    std::array<Table, max_tables> tables{};
    size_t table_count = 0;
    size_t counter_count = 0;
    size_t sum_count = 1;  ///< The components, and the bias tables as one more.
  };

  /// The value of each Source for some branches. That of `backward` lacks its lowest bit, which is the input.
  template <size_t Lanes>
  using Sources = std::array<PerBranch<uint64_t, Lanes>, 8>;
  /// Where those are in each table but the bias tables: in the low half if the input is not taken, else in the high.
  template <size_t Lanes>
  using Keys = std::array<PerBranch<uint32_t, Lanes>, max_tables>;

  struct Lookup {
    std::array<uint16_t, bias_tables> bias_indices;
    std::array<int, max_components + 1> sums;  ///< Of each component, the bias tables first.
    int sum;
    int threshold;
    int chooser;  ///< Which of `choosers_` has decided, or -1.
    bool input;
    bool taken;
  };

  StatisticalCorrector(plugin::Setup& setup, const Layout& geometry)
      : first_locals_(geometry.first_locals), counters_(setup, geometry.counter_count) {
    for (size_t index = 0; index < counters_.size(); ++index) {
      // The low bit of a bias table's index is the input, so those tables start by agreeing with it.
      const bool is_bias = index < bias_tables << geometry.bias_bits;
      counters_[index] = static_cast<int8_t>(index % 2 == 0 ? (is_bias ? -8 : -1) : is_bias ? 7 : 0);
    }
    for (std::array<int8_t, max_components + 1>& own : weights_) own.fill(7);
    uint64_t history_bits = 0;
    for (const Component& component : geometry.components) {
      const Source source = component.source;
      const uint64_t registers = source == Source::first_local                                     ? first_locals_
                                 : source == Source::outer                                         ? 256
                                 : source == Source::second_local || source == Source::third_local ? 16
                                                                                                   : 1;
      history_bits += registers * component.lengths[0];
    }
    setup.add_storage(6 * counters_.size() + history_bits + 6 * weight_entries * geometry.sum_count +
                      8 * pc_thresholds_.size() + 12 + 14);
  }

  void push(History& history, plugin::Branch branch, plugin::Outcome outcome, uint64_t pc_hash) const {
    history.path = history.path << 1 ^ static_cast<uint32_t>(pc_hash >> 40 & 0x7f);
    if (!branch.is_conditional()) return;
    const bool is_backward = outcome.target < branch.pc;
    const auto shift_in = [&outcome](uint16_t& bits) {
      bits = static_cast<uint16_t>(bits << 1 | (outcome.taken ? 1 : 0));
    };
    shift_in(history.by_iteration[history.iterations]);
    if (is_backward) history.iterations = outcome.taken ? std::min<uint64_t>(history.iterations + 1, 255) : 0;
    history.backward = history.backward << 1 | (is_backward && outcome.taken ? 1U : 0U);
    history.global = history.global << 1 | (outcome.taken ? 1U : 0U);
    shift_in(history.first_local[pc_hash & (first_locals_ - 1)]);
    shift_in(history.third_local[pc_hash >> 12 & 15]);
    uint16_t& second = history.second_local[pc_hash >> 8 & 15];
    shift_in(second);
    second ^= static_cast<uint16_t>(pc_hash >> 16 & 15);
  }

  template <size_t Lanes>
  [[gnu::always_inline]] void read_sources(uint64_t pc_hash, const History& history, Sources<Lanes>& sources,
                                           size_t lane) const {
    const auto set = [&](Source source, uint64_t value) { sources[static_cast<size_t>(source)][lane] = value; };
    set(Source::backward, history.backward << 1);
    set(Source::global, history.global);
    set(Source::path, history.path);
    set(Source::first_local, history.first_local[pc_hash & (first_locals_ - 1)]);
    set(Source::second_local, history.second_local[pc_hash >> 8 & 15]);
    set(Source::third_local, history.third_local[pc_hash >> 12 & 15]);
    set(Source::iterations, history.iterations);
    set(Source::outer, history.by_iteration[history.iterations]);
  }

  template <const Layout& layout, size_t Lanes>
  [[gnu::always_inline]] static void hash(const PerBranch<uint64_t, Lanes>& pc_hashes, const Sources<Lanes>& sources,
                                          Keys<Lanes>& keys) {
#pragma GCC unroll 32
    for (size_t table = bias_tables; table < layout.table_count; ++table) {
      const Table& own = layout.tables[table];
      for (size_t lane = 0; lane < Lanes; ++lane) {
        const uint64_t hash = spread(pc_hashes[lane] + (sources[own.source][lane] & own.mask));
        const auto index_for = [&own](uint64_t one) { return static_cast<uint32_t>(own.first + (one >> own.shift)); };
        keys[table][lane] = index_for(hash) | (sees_input(own) ? index_for(hash + spread(1)) << 16 : 0);
      }
    }
  }

  /// `input` is the prediction of TAGE, or of the loop predictor in its place.
  template <const Layout& layout, size_t Lanes>
  [[gnu::always_inline]] void look_up(uint64_t pc_hash, const Keys<Lanes>& keys, size_t lane,
                                      const BankedTage::Lookup& tage, bool input, Lookup& found) const {
    using Confidence = BankedTage::Confidence;
    const uint64_t is_low = tage.confidence == Confidence::low ? 1 : 0;
    const uint64_t is_high = tage.confidence == Confidence::high ? 1 : 0;
    const uint64_t is_disputed = tage.provider_taken != tage.alternative_taken ? is_low : 0;
    const std::array<uint64_t, bias_tables> biases{
        pc_hash >> 20 << 1 | is_disputed, pc_hash >> 32 << 1 | is_high,
        (pc_hash >> 44 << 6 | (tage.alternative != 0 ? 32U : 0U)) + (tage.provider_class << 2 | is_low << 1 | is_high)};
    const int8_t* const counters = counters_.begin();
    found.sums = {};
    for (size_t table = 0; table < bias_tables; ++table) {
      const size_t index =
          layout.tables[table].first + ((biases[table] << 1 | (input ? 1U : 0U)) & layout.tables[table].mask);
      found.bias_indices[table] = static_cast<uint16_t>(index);
      found.sums[0] += 2 * counters[index] + 1;
    }
#pragma GCC unroll 32
    for (size_t table = bias_tables; table < layout.table_count; ++table) {
      const Table& own = layout.tables[table];
      found.sums[own.component] += 2 * counters[index_in(own, keys[table][lane], input)] + 1;
    }

    // A component that has been helpful counts twice, and raises the threshold to match.
    int sum = 0;
    int singles = 0;
#pragma GCC unroll 8
    for (size_t component = 0; component < layout.sum_count; ++component) {
      const int is_single = weights_[weight_of(pc_hash)][component] >> 7;  // -1 if the weight is negative.
      sum += found.sums[component] + (found.sums[component] & ~is_single);
      singles -= is_single;
    }
    found.sum = sum;
    found.threshold =
        threshold_ / 8 + pc_thresholds_[pc_hash >> 24 & 63] + 12 * (static_cast<int>(layout.sum_count) - singles);
    choose(tage.confidence, input, found);
  }

  template <const Layout& layout, size_t Lanes>
  [[gnu::always_inline]] void train(uint64_t pc_hash, const Keys<Lanes>& keys, size_t lane, const Lookup& found,
                                    bool taken) {
    const bool own = found.sum >= 0;
    if (found.chooser >= 0)
      plugin::saturating_step(choosers_[static_cast<size_t>(found.chooser)], found.input == taken, -64, 63);
    if (own == taken && std::abs(found.sum) >= found.threshold) return;
    plugin::saturating_step(pc_thresholds_[pc_hash >> 24 & 63], own != taken, -128, 127);
    plugin::saturating_step(threshold_, own != taken, -2048, 2047);
#pragma GCC unroll 8
    for (size_t component = 0; component < layout.sum_count; ++component) {
      int8_t& weight = weights_[weight_of(pc_hash)][component];
      const int part = found.sums[component];
      const int if_single = found.sum - (weight >= 0 ? part : 0);
      if ((if_single + part >= 0) != (if_single >= 0)) plugin::saturating_step(weight, (part >= 0) == taken, -32, 31);
    }
    int8_t* const counters = counters_.begin();
#pragma GCC unroll 32
    for (size_t table = 0; table < layout.table_count; ++table) {
      const size_t index = table < bias_tables ? found.bias_indices[table]
                                               : index_in(layout.tables[table], keys[table][lane], found.input);
      plugin::saturating_step(counters[index], taken, -32, 31);
    }
  }

 private:
  static constexpr size_t weight_entries = 8;

  static constexpr bool sees_input(const Table& table) {
    return table.source == static_cast<uint16_t>(Source::backward);
  }
  static size_t index_in(const Table& table, uint32_t key, bool input) {
    return sees_input(table) ? static_cast<uint16_t>(key >> (input ? 16 : 0)) : key;
  }
  static size_t weight_of(uint64_t pc_hash) { return pc_hash >> 30 & (weight_entries - 1); }

  /// A small sum does not override a confident TAGE, unless that has paid lately.
  [[gnu::always_inline]] void choose(BankedTage::Confidence confidence, bool input, Lookup& found) const {
    found.input = input;
    found.taken = found.sum >= 0;
    found.chooser = -1;
    if (found.taken == input) return;
    const int size = std::abs(found.sum);
    if (confidence == BankedTage::Confidence::high && size < found.threshold / 4) {
      found.taken = input;
    } else if (confidence == BankedTage::Confidence::high && size < found.threshold / 2) {
      found.chooser = 0;
    } else if (confidence == BankedTage::Confidence::medium && size < found.threshold / 4) {
      found.chooser = 1;
    }
    if (found.chooser >= 0 && choosers_[static_cast<size_t>(found.chooser)] >= 0) found.taken = input;
  }

  uint32_t first_locals_;
  int threshold_ = 35 * 8;  ///< In eighths.
  std::array<int8_t, 64> pc_thresholds_{};
  std::array<std::array<int8_t, max_components + 1>, weight_entries> weights_{};
  std::array<int, 2> choosers_{};
  plugin::Array<int8_t> counters_;
};

}  // namespace tdsim::baselines
