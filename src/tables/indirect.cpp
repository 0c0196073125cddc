#include "tdsim/tables/indirect.hpp"

#include <bit>

#include "tdsim/tables/counters.hpp"

namespace tdsim::tables {
namespace {

struct Entry {
  uint64_t tag : 16;  ///< Zero if it is empty.
  uint64_t confidence : 2;
  uint64_t is_useful : 1;
  uint64_t target : 45;  ///< Halved.
};

Entry fresh_entry(uint16_t tag, uint64_t target) {
  Entry entry{tag, 0, 0, 0};
  entry.target = target & low_bits(45);
  return entry;
}

}  // namespace

struct IndirectTargets::Lookup {
  std::array<size_t, history_lengths.size()> places{};
  std::array<uint16_t, history_lengths.size()> tags{};
  size_t tables_to_longest = 0;  ///< Zero if none matches.
  uint64_t longest = 0;
  uint64_t alternative = 0;  ///< What would have been predicted without the longest match.
};

IndirectTargets::Lookup IndirectTargets::look_up(uint64_t site, BranchHistory history) const {
  Lookup found;
  for (size_t table = 0; table < history_lengths.size(); ++table) {
    const uint64_t hash = mix(history & low_bits(history_lengths[table]), site << 2 | table);
    found.places[table] = table * entries_ + (hash >> 16 & (entries_ - 1));
    found.tags[table] = static_cast<uint16_t>(hash >> 40 | 1);
    const auto entry = std::bit_cast<Entry>(state()[found.places[table]]);
    const bool matches = entry.tag == found.tags[table];
    found.tables_to_longest = choose(matches, table + 1, found.tables_to_longest);
    found.alternative = choose(matches, found.longest, found.alternative);
    found.longest = choose(matches, entry.target, found.longest);
  }
  return found;
}

Answer IndirectTargets::ask(Question question) {
  const Lookup found = look_up(question.key & low_bits(site_bits), question.value);
  if ((question.key & trains) == 0) return found.longest << 1;
  train(found, question.key >> (site_bits + 1));
  return 0;
}

void IndirectTargets::train(const Lookup& found, uint64_t target) {
  const std::span<uint64_t> words = state();
  const bool was_right = found.tables_to_longest != 0 && found.longest == target;
  if (found.tables_to_longest != 0) {
    uint64_t& word = words[found.places[found.tables_to_longest - 1]];
    auto entry = std::bit_cast<Entry>(word);
    if (was_right != (found.alternative == target)) entry.is_useful = was_right ? 1 : 0;
    if (!was_right && entry.confidence == 0) entry = fresh_entry(entry.tag, target);
    entry.confidence = saturate<uint64_t>(entry.confidence, was_right, 3) & 3;
    word = std::bit_cast<uint64_t>(entry);
  }
  // An entry that is of use is passed over once.
  for (size_t table = found.tables_to_longest; table < history_lengths.size() && !was_right; ++table) {
    uint64_t& word = words[found.places[table]];
    auto entry = std::bit_cast<Entry>(word);
    const bool is_free = entry.is_useful == 0;
    entry.is_useful = 0;
    word = std::bit_cast<uint64_t>(is_free ? fresh_entry(found.tags[table], target) : entry);
    if (is_free) return;
  }
}

}  // namespace tdsim::tables
