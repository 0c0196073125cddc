// The TAGE of TAGE-SC-L. Its tables share two groups of banks, one for short histories and one for long, and the
// middle history lengths have two tables each.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdlib>

#include "global_history.hpp"

namespace tdsim::baselines {

class BankedTage {
  static constexpr size_t max_lengths = 18, max_tables = 20, capacity = 2048;

 public:
  using History = GlobalHistory<capacity>;

  struct Geometry {
    /// For each history length, how many tables have it.
    std::array<uint8_t, max_lengths> tables_by_length;
    size_t lengths;
    uint32_t shortest;  ///< In branches, each of which adds two bits.
    uint32_t longest;
    size_t short_lengths;  ///< Those that use the first group of banks, and short tags.
    size_t short_banks;
    size_t long_banks;
    unsigned index_bits;
    unsigned bimodal_bits;
    int max_useful;
  };

  /// What follows from a geometry. The functions that every branch calls take it as a constant, so that their loops
  /// unroll.
  struct Layout : Geometry {
    constexpr explicit Layout(const Geometry& geometry) : Geometry(geometry) {
      for (size_t length = 0; length < lengths; ++length) {
        for (size_t copy = 0; copy < tables_by_length[length]; ++copy)
          length_of[tables++] = static_cast<uint8_t>(length);
        if (length < short_lengths) short_tables = tables;
      }
    }

    std::array<uint8_t, max_tables> length_of{};
    size_t tables = 0;
    size_t short_tables = 0;
  };

  enum class Confidence : uint8_t { low, fair, medium, high };

  /// The symbols that may be pushed between a branch and the hashing of its keys.
  static constexpr size_t max_delay = 512;

  /// Where some branches are in each table, which the history alone decides. A key is a tag, and above it an index.
  template <size_t Lanes>
  using Keys = std::array<PerBranch<uint32_t, Lanes>, max_tables>;

  struct Lookup {
    const uint32_t* keys;  ///< The branch's own, one for each table.
    size_t key_stride;
    uint32_t bimodal_index;
    // A table is given as its number plus 1. 0 is the bimodal predictor.
    unsigned provider;
    unsigned alternative;
    unsigned provider_class;  ///< A rough measure of the provider's history length, from 0 to 9.
    bool provider_taken;
    bool alternative_taken;
    bool is_alternative_confident;
    Confidence confidence;
    bool taken;
  };

  BankedTage(plugin::Setup& setup, const Layout& geometry)
      : layout_(geometry),
        lengths_(geometry.lengths, geometry.shortest, geometry.longest),
        entries_(setup, (geometry.short_banks + geometry.long_banks) << geometry.index_bits),
        directions_(setup, size_t{1} << geometry.bimodal_bits),
        hystereses_(setup, directions_.size() / 4, 1) {
    const uint64_t counter_bits = 3 + static_cast<unsigned>(std::bit_width(static_cast<unsigned>(geometry.max_useful)));
    const uint64_t bank_bits =
        geometry.short_banks * (counter_bits + short_tag_bits) + geometry.long_banks * (counter_bits + long_tag_bits);
    setup.add_storage((bank_bits << geometry.index_bits) + directions_.size() + hystereses_.size() +
                      2 * geometry.longest + 5 * use_alternative_.size() + 10);
  }

  uint32_t shortest_hash(const History& history, uint32_t newest) const { return lengths_.hash(history, 0, newest); }

  template <const Layout& layout, size_t Lanes>
  [[gnu::always_inline]] void hash(const PerBranch<uint64_t, Lanes>& pc_hashes, const History& history,
                                   const PerBranch<uint32_t, Lanes>& newest, Keys<Lanes>& keys) const {
    constexpr Group short_group{0, layout.short_tables, 0, layout.short_banks, short_tag_bits};
    constexpr Group long_group{layout.short_tables, layout.tables, layout.short_banks, layout.long_banks,
                               long_tag_bits};
    hash_group(layout, short_group, pc_hashes, history, newest, keys);
    hash_group(layout, long_group, pc_hashes, history, newest, keys);
  }

  template <const Layout& layout, size_t Lanes>
  [[gnu::always_inline]] void look_up(Address pc, const Keys<Lanes>& keys, size_t lane, Lookup& found) const {
    found.keys = &keys[0][lane];
    found.key_stride = Lanes;
    const Entry* const entries = entries_.begin();
    uint32_t matches = 0;
#pragma GCC unroll 32
    for (size_t table = layout.tables; table > 0; --table) {
      const uint32_t key = keys[table - 1][lane];
      matches += matches + (static_cast<uint16_t>(entries[key >> 16].tag ^ key) < 1 ? 1U : 0U);
    }
    found.provider = static_cast<unsigned>(std::bit_width(matches));
    found.alternative = static_cast<unsigned>(std::bit_width(matches & ~std::bit_floor(matches)));
    found.bimodal_index = static_cast<uint32_t>((pc.value() >> 1 ^ pc.value() >> 3) & (directions_.size() - 1));
    const int bimodal = bimodal_counter(found);
    const bool is_bimodal_strong = bimodal == 0 || bimodal == 3;
    found.provider_taken = found.alternative_taken = found.taken = bimodal >= 2;
    found.is_alternative_confident = is_bimodal_strong;
    found.confidence = is_bimodal_strong ? Confidence::high : Confidence::low;
    found.provider_class = 0;
    if (found.provider == 0) return;

    if (found.alternative != 0) {
      const int8_t counter = entry_of(found, found.alternative).counter;
      found.alternative_taken = counter >= 0;
      found.is_alternative_confident = strength(counter) > 1;
    }
    const int8_t counter = entry_of(found, found.provider).counter;
    found.provider_class = (layout_.length_of[found.provider - 1] + 1U) / 2;
    found.provider_taken = counter >= 0;
    found.confidence = static_cast<Confidence>(strength(counter) / 2);
    const bool distrusts = found.confidence == Confidence::low && use_alternative_[chooser_of(found)] >= 0;
    found.taken = distrusts ? found.alternative_taken : found.provider_taken;
  }

  /// `noise` stands for the hardware's random bits.
  [[gnu::always_inline]] void train(const Lookup& found, bool taken, bool was_predicted, uint64_t noise) {
    const bool is_new = found.provider != 0 && found.confidence == Confidence::low;
    if (is_new && found.provider_taken != found.alternative_taken)
      plugin::saturating_step(use_alternative_[chooser_of(found)], found.alternative_taken == taken, -16, 15);
    // A branch that the other components get right seldom needs a new entry.
    if (found.taken != taken && (!is_new || found.provider_taken != taken) && (!was_predicted || noise % 32 == 0))
      allocate({found.keys, found.key_stride, 0, found.provider}, taken, noise >> 5);

    if (found.provider == 0 || (is_new && found.provider_taken != taken)) train_alternative(found, taken);
    if (found.provider == 0) return;
    Entry& entry = entry_of(found, found.provider);
    plugin::saturating_step(entry.counter, taken, -4, 3);
    const bool is_redundant = found.alternative != 0 && found.provider_taken == taken &&
                              found.alternative_taken == taken && entry.useful == 1 &&
                              strength(entry_of(found, found.alternative).counter) == 7;
    if (strength(entry.counter) == 1 || is_redundant) entry.useful = 0;
    if (found.provider_taken == taken && found.alternative_taken != taken)
      plugin::saturating_step(entry.useful, true, 0, layout_.max_useful);
  }

 private:
  static constexpr unsigned short_tag_bits = 8, long_tag_bits = 12;

  struct Entry {
    uint16_t tag = 0;
    int8_t counter = 0;
    int8_t useful = 0;
  };

  struct Group {
    size_t first_table;
    size_t end_table;
    size_t first_bank;
    size_t banks;
    unsigned tag_bits;
  };

  static int strength(int counter) { return std::abs(2 * counter + 1); }

  /// The group's tables take banks in turn, from one that the pc and the group's shortest history choose.
  template <size_t Lanes>
  [[gnu::always_inline]] void hash_group(const Layout& layout, Group group, const PerBranch<uint64_t, Lanes>& pc_hashes,
                                         const History& history, const PerBranch<uint32_t, Lanes>& newest,
                                         Keys<Lanes>& keys) const {
    PerBranch<uint32_t, Lanes> histories;
    PerBranch<uint32_t, Lanes> banks;
#pragma GCC unroll 32
    for (size_t table = group.first_table; table < group.end_table; ++table) {
      if (table == group.first_table || layout.length_of[table] != layout.length_of[table - 1]) {
        for (size_t lane = 0; lane < Lanes; ++lane)
          histories[lane] = lengths_.hash(history, layout.length_of[table], newest[lane]);
      }
      for (size_t lane = 0; lane < Lanes; ++lane) {
        if (table == group.first_table)
          banks[lane] = static_cast<uint32_t>((spread(pc_hashes[lane] ^ histories[lane]) >> 32) * group.banks >> 32);
        const uint32_t bank = banks[lane];
        const auto hash = static_cast<uint32_t>((pc_hashes[lane] + histories[lane]) * multipliers[table] >> 32);
        const uint32_t index =
            (static_cast<uint32_t>(group.first_bank) + bank) << layout.index_bits | hash >> (32 - layout.index_bits);
        keys[table][lane] = index << 16 | (hash >> 4 & static_cast<uint32_t>(low_bits(group.tag_bits)));
        banks[lane] = bank + 1 == group.banks ? 0 : bank + 1;
      }
    }
  }

  /// Here a table is given as its number plus 1.
  static uint32_t key_of(const Lookup& found, size_t table) { return found.keys[(table - 1) * found.key_stride]; }
  Entry& entry_of(const Lookup& found, size_t table) { return entries_.begin()[key_of(found, table) >> 16]; }
  const Entry& entry_of(const Lookup& found, size_t table) const {
    return entries_.begin()[key_of(found, table) >> 16];
  }
  size_t chooser_of(const Lookup& found) const {
    return layout_.length_of[found.provider - 1] / 4U * 2 + (found.is_alternative_confident ? 1 : 0);
  }

  /// Four neighbouring counters share their low bit.
  int bimodal_counter(const Lookup& found) const {
    return 2 * directions_.begin()[found.bimodal_index] + hystereses_.begin()[found.bimodal_index / 4];
  }

  void train_alternative(const Lookup& found, bool taken) {
    if (found.alternative != 0)
      return plugin::saturating_step(entry_of(found, found.alternative).counter, taken, -4, 3);
    int counter = bimodal_counter(found);
    plugin::saturating_step(counter, taken, 0, 3);
    directions_[found.bimodal_index] = static_cast<uint8_t>(counter / 2);
    hystereses_[found.bimodal_index / 4] = static_cast<uint8_t>(counter % 2);
  }

  /// Takes up to two entries with longer histories than the provider's. An entry that is not useful, but confident, is
  /// weakened in place of being taken. If too many tries fail, all entries age.
  [[gnu::noinline]] void allocate(const Lookup& found, bool taken, uint64_t noise) {
    size_t min_length =
        (found.provider == 0 ? 0 : layout_.length_of[found.provider - 1] + 1U) + (noise % 4 == 0 ? 1 : 0);
    int allocated = 0;
    for (size_t next = found.provider; next < layout_.tables && allocated < 2; ++next) {
      const size_t table = (noise & 4) != 0 ? twin_of(next) : next;
      if (layout_.length_of[table] < min_length) continue;
      Entry& entry = entry_of(found, table + 1);
      if (entry.useful != 0) {
        ++failures_;
      } else if (strength(entry.counter) > 3) {
        plugin::saturating_step(entry.counter, entry.counter < 0, -4, 3);
      } else {
        entry = {static_cast<uint16_t>(key_of(found, table + 1)), static_cast<int8_t>(taken ? 0 : -1)};
        min_length = layout_.length_of[table] + 2U;
        ++allocated;
      }
    }
    failures_ = std::max(0, failures_ - 2 * allocated);
    if (failures_ < 1024) return;
    failures_ = 0;
    for (Entry& entry : entries_) entry.useful = static_cast<int8_t>(entry.useful / 2);
  }

  /// The other table with the same history length, if there is one.
  size_t twin_of(size_t table) const {
    if (table + 1 < layout_.tables && layout_.length_of[table + 1] == layout_.length_of[table]) return table + 1;
    return table != 0 && layout_.length_of[table - 1] == layout_.length_of[table] ? table - 1 : table;
  }

  static constexpr auto multipliers = [] {
    std::array<uint64_t, max_tables> odd{};
    for (size_t table = 0; table < max_tables; ++table) odd[table] = mix(table, 0) | 1;
    return odd;
  }();

  Layout layout_;
  HistoryLengths<max_lengths, capacity> lengths_;
  /// Whether the alternative beats a provider that looks newly allocated.
  std::array<int8_t, 10> use_alternative_{};
  int failures_ = 0;
  plugin::Array<Entry> entries_;
  plugin::Array<uint8_t> directions_;
  plugin::Array<uint8_t> hystereses_;
};

}  // namespace tdsim::baselines
