// Seznec's ITTAGE (JWAC-2, 2011): TAGE with a target in each entry. The first table is indexed by the pc alone.
#pragma once

#include <bit>

#include "global_history.hpp"

namespace tdsim::baselines {

class Ittage {
  static constexpr size_t tables = 9, capacity = 256;

 public:
  using History = GlobalHistory<capacity>;

  explicit Ittage(plugin::Setup& setup)
      : index_bits_(static_cast<unsigned>(
            std::countr_zero(setup.setting("entries", 1024, "Targets in each of 9 tables", {2, 1 << 20, true})))),
        entries_(setup, tables << index_bits_) {
    setup.add_storage((target_bits + tag_bits + 3 + 2) * entries_.size() + 2 * lengths_[tables - 2]);
  }

  Address predict_indirect(plugin::Branch branch, const History& history) const {
    return look_up(branch, history).prediction;
  }

  Address train(plugin::Branch branch, plugin::Outcome outcome, const History& history) {
    const Lookup found = look_up(branch, history);
    const Address target = outcome.target;
    if (found.provider == none) {
      allocate(found, 0, target);
      return found.prediction;
    }
    Entry& provider = entries_[found.indices[found.provider]];
    const bool is_right = provider.target == target;
    const bool is_alternative_right = found.alternative == target;
    if (provider.confidence == 0 && is_right != is_alternative_right)
      plugin::saturating_step(use_alternative_, is_alternative_right, -8, 7);
    if (!is_right && found.prediction != target) allocate(found, found.provider + 1, target);
    if (is_right && !is_alternative_right) plugin::saturating_step(provider.useful, true, 0, 3);
    // A target is replaced only once its confidence has run out.
    if (!is_right && provider.confidence == 0) provider.target = target;
    plugin::saturating_step(provider.confidence, is_right, 0, max_confidence);
    return found.prediction;
  }

  /// The history is a path. Where an indirect jump went says more than where any other did, so it adds more bits.
  static void update_history(History& history, plugin::Branch branch, plugin::Outcome outcome) {
    const uint64_t path = spread(branch.pc.value() + (outcome.taken ? outcome.target.value() << 20 : 0));
    history.push(static_cast<uint8_t>(path >> (branch.is_indirect() ? 58 : 61) << 1 | (outcome.taken ? 1U : 0U)));
  }

 private:
  static constexpr unsigned target_bits = 37, tag_bits = 11;
  static constexpr int max_confidence = 3;
  static constexpr size_t none = tables;

  struct Entry {
    Address target;
    uint32_t tag = 0;  ///< The top bit is set in a valid entry.
    int16_t confidence = 0;
    int16_t useful = 0;
  };

  struct Lookup {
    std::array<uint32_t, tables> indices;
    std::array<uint32_t, tables> tags;
    size_t provider = none;
    Address alternative;
    Address prediction;
  };

  Lookup look_up(plugin::Branch branch, const History& history) const {
    Lookup found;
    const uint64_t pc = mix(branch.pc.value(), 0);
    for (size_t table = 0; table < tables; ++table) {
      const uint64_t hash =
          spread(pc + (table == 0 ? 0 : lengths_.hash(history, table - 1))) >> (64 - index_bits_ - tag_bits);
      found.indices[table] = static_cast<uint32_t>(table << index_bits_ | hash >> tag_bits);
      found.tags[table] = static_cast<uint32_t>(hash & low_bits(tag_bits)) | 1U << tag_bits;
      const Entry& entry = entries_[found.indices[table]];
      if (entry.tag != found.tags[table]) continue;
      found.alternative = found.prediction;
      found.prediction = entry.target;
      found.provider = table;
    }
    const bool is_new = found.provider != none && entries_[found.indices[found.provider]].confidence == 0;
    if (is_new && use_alternative_ >= 0 && found.alternative != Address()) found.prediction = found.alternative;
    return found;
  }

  /// Takes up to two entries, in tables that are not neighbours. If too many tries fail, all entries age.
  void allocate(const Lookup& found, size_t first, Address target) {
    int allocated = 0;
    for (size_t table = first; table < tables && allocated < 2; ++table) {
      Entry& entry = entries_[found.indices[table]];
      failures_ += entry.useful != 0 ? 1 : failures_ > 1 ? -2 : 0;
      if (entry.useful != 0) continue;
      entry = {target, found.tags[table++]};
      ++allocated;
    }
    if (failures_ < 1024) return;
    failures_ = 0;
    for (Entry& entry : entries_) entry.useful /= 2;
  }

  HistoryLengths<tables - 1, capacity> lengths_{tables - 1, 1, 150};
  unsigned index_bits_;
  int use_alternative_ = 0;
  int failures_ = 0;
  plugin::Array<Entry> entries_;
};

}  // namespace tdsim::baselines
