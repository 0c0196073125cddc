// Tagged tables whose histories grow geometrically, over a bimodal base. The longest history that matches decides.
#pragma once

#include <array>
#include <bit>

#include "predictors/bimodal.hpp"

namespace tdsim::tables {

/// Its state is the tagged entries, one counter that says whether to trust new ones, and then the base.
class Tage {
 public:
  explicit Tage(const machine::Predictor& settings)
      : base_(settings),
        tables_(settings.tagged_tables),
        entries_(settings.tagged_entries),
        index_bits_(static_cast<unsigned>(std::countr_zero(entries_))),
        history_bits_(static_cast<unsigned>(settings.tagged_history)) {
    for (size_t table = 0; table < tables_; ++table) {
      masks_[table] = low_bits(history_length(table));
      multipliers_[table] = mix(table, 0) | 1;
    }
  }

  size_t size() const { return trust_index() + 1 + base_.size(); }
  DirectionTable::Traits traits() const { return {.history_bits = history_bits_}; }

  void reset(PredictorState state) const {
    for (size_t place = 0; place < tables_ * entries_; ++place) set_element(state, place, Entry{0, weakly_taken, 0});
    state[trust_index()] = trusting;
    Bimodal::reset(of_base(state));
  }

  bool predict(PredictorState state, Branch branch) const { return look_up(state, branch).prediction; }

  bool train(PredictorState state, Branch branch, bool taken) const {
    const Lookup found = look_up(state, branch);
    if (found.longest != taken) allocate(state, found, taken);
    if (found.matches == 0 || found.is_new) base_.train(of_base(state), branch, taken);
    if (found.matches == 0) return found.prediction;

    const size_t place = found.places[last_of(found.matches)];
    auto entry = element<Entry>(state, place);
    entry.counter = saturate<uint16_t>(entry.counter, taken, 7) & 7;
    if (found.longest != found.alternative) {
      entry.useful = saturate<uint16_t>(entry.useful, found.longest == taken, 3) & 3;
      if (found.is_new) state[trust_index()] = saturate(state[trust_index()], found.longest == taken, 15);
    }
    set_element(state, place, entry);
    return found.prediction;
  }

 private:
  static constexpr size_t most_tables = 12;
  static constexpr unsigned shortest_history = 4;
  static constexpr unsigned tag_bits = 11;
  static constexpr uint16_t weakly_taken = 4;
  static constexpr uint8_t trusting = 8;

  struct Entry {
    uint16_t tag : tag_bits;
    uint16_t counter : 3;
    uint16_t useful : 2;
  };

  struct Lookup {
    std::array<uint32_t, most_tables> places;
    std::array<uint16_t, most_tables> tags;
    unsigned matches = 0;  ///< A bit for each table.
    bool longest = false;
    bool alternative = false;  ///< What would have been predicted without the longest match.
    bool is_new = false;
    bool prediction = false;
  };

  /// The whole part of a geometric series, found with integers so that every host agrees.
  unsigned history_length(size_t table) const {
    const auto power = [](uint64_t base, size_t exponent) {
      Uint128 product = 1;
      while (exponent-- > 0) product *= base;
      return product;
    };
    const Uint128 bound = power(shortest_history, tables_ - 1 - table) * power(history_bits_, table);
    unsigned length = history_bits_;
    while (power(length, tables_ - 1) > bound) --length;
    return length;
  }

  static size_t last_of(unsigned tables) { return static_cast<size_t>(std::bit_width(tables) - 1); }
  size_t trust_index() const { return tables_ * entries_ * sizeof(Entry); }
  PredictorState of_base(PredictorState state) const { return state.last(base_.size()); }

  [[gnu::always_inline]] Lookup look_up(PredictorState state, Branch branch) const {
    Lookup found;
    const uint64_t site = mix(branch.pc.value(), 0);
    unsigned matches = 0;
    for (size_t table = tables_; table-- > 0;) {
      const uint64_t hash =
          ((branch.history & masks_[table]) + site) * multipliers_[table] >> (64 - tag_bits - index_bits_);
      found.places[table] = static_cast<uint32_t>(table << index_bits_ | hash >> tag_bits);
      found.tags[table] = static_cast<uint16_t>(hash & low_bits(tag_bits));
      matches += matches + (element<Entry>(state, found.places[table]).tag == found.tags[table] ? 1U : 0U);
    }
    found.matches = matches;
    // The first table stands in for a match that there is not, since the host could not predict whether there is.
    const unsigned shorter = found.matches & ~(1U << last_of(found.matches | 1));
    const auto longest = element<Entry>(state, found.places[last_of(found.matches | 1)]);
    const auto next = element<Entry>(state, found.places[last_of(shorter | 1)]);
    const bool by_base = base_.predict(of_base(state), branch);
    found.alternative = choose(shorter != 0, next.counter >= weakly_taken ? 1 : 0, by_base ? 1 : 0) != 0;
    found.longest = choose(found.matches != 0, longest.counter >= weakly_taken ? 1 : 0, by_base ? 1 : 0) != 0;
    found.is_new = longest.useful == 0 && (longest.counter + 1) / 2 == weakly_taken / 2;
    found.prediction = found.is_new && state[trust_index()] < trusting ? found.alternative : found.longest;
    return found;
  }

  /// Takes an entry that is of no use in a table with a longer history, or else wears them all down.
  void allocate(PredictorState state, const Lookup& found, bool taken) const {
    const auto first = static_cast<size_t>(std::bit_width(found.matches));
    for (size_t table = first; table < tables_; ++table) {
      if (element<Entry>(state, found.places[table]).useful != 0) continue;
      Entry entry{0, static_cast<uint16_t>(taken ? weakly_taken : weakly_taken - 1), 0};
      entry.tag = found.tags[table] & low_bits(tag_bits);
      return set_element(state, found.places[table], entry);
    }
    for (size_t table = first; table < tables_; ++table) {
      auto entry = element<Entry>(state, found.places[table]);
      --entry.useful;
      set_element(state, found.places[table], entry);
    }
  }

  Bimodal base_;
  size_t tables_;
  size_t entries_;
  unsigned index_bits_;
  unsigned history_bits_;
  std::array<BranchHistory, most_tables> masks_{};
  std::array<uint64_t, most_tables> multipliers_{};
};

}  // namespace tdsim::tables
