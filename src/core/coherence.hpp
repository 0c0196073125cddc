// MESI, with a directory beside the shared cache that knows exactly which cores' private caches hold each line.
//
// As in the caches, states change at once and only the data takes time. Transactions on one line go one after another.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <unordered_map>
#include <vector>

#include "timed_cache.hpp"

namespace tdsim::core {

class Agent;

struct Directory {
  struct Entry {
    uint64_t holders = 0;  ///< A bit for each core.
    /// Its one holder has it Exclusive, or Modified if it is dirty there. Otherwise it is Shared.
    bool is_owned = false;
    Cycle settles;  ///< When the latest transaction ends.
  };

  machine::Coherence settings;
  /// The last cache, or memory if there is none but the first.
  Level& shared_level;
  TimedCache* shared_cache;
  std::vector<Agent*> agents;
  std::unordered_map<tables::Line, Entry> entries;
};

/// Stands between one core's private caches and the directory.
class Agent final : public Level {
 public:
  explicit Agent(Directory& directory);

  /// Enters what they hold already. A line that several cores hold must be clean.
  void attach(tables::CachePort& l1d, tables::CachePort* l2);
  Level& shared_level() const { return directory_.shared_level; }
  TimedCache& shared_cache() const { return *directory_.shared_cache; }

  Arrival serve(const Request& request) override;
  /// Whether an access is sure to need neither `own` nor `find_under_way`.
  bool lets_through(tables::Line line, bool write, Cycle now) const {
    return all_settle_ <= now && (!write || owned_[line % owned_.size()] == line);
  }
  /// Call before each write.
  Arrival own(Address address, Cycle at, Cycle now, machine::Counters& counters) {
    const tables::Line line = line_of(address);
    return owned_[line % owned_.size()] == line ? Arrival{at} : take(line, at, now, counters);
  }
  void note_eviction(tables::Line line);

  /// An access joins a transaction that this core has under way, even if another core is to have the line next.
  std::optional<Cycle> find_under_way(Address address, bool write, Cycle now) const {
    return all_settle_ <= now ? std::nullopt : search_under_way(line_of(address), write, now);
  }
  bool has_lost(Address address) const;

  /// Throws Error unless the directory and the private caches agree on this core's lines, and each has either one
  /// writer or only readers.
  void check() const;

 private:
  struct Transaction {
    tables::Line line;
    Cycle ends;
    bool writes;
  };
  static constexpr tables::Line none = ~tables::Line{0};

  tables::Line line_of(Address address) const { return caches_.front()->shape().line_of(address); }
  std::optional<Cycle> search_under_way(tables::Line line, bool write, Cycle now) const;
  Arrival take(tables::Line line, Cycle at, Cycle now, machine::Counters& counters);
  Arrival begin(Directory::Entry& entry, Transaction transaction, Cycle now);
  bool holds(tables::Line line) const;

  // What other cores make this one do.

  /// Tells whether the line was dirty.
  bool share(tables::Line line);
  void give_up(tables::Line line);

  Directory& directory_;
  uint64_t self_;  ///< This core's bit.
  std::vector<tables::CachePort*> caches_;
  /// Some of the lines that it owns, so that most stores need not ask the directory.
  std::array<tables::Line, 256> owned_;
  /// The line that a write has just taken from its owner, which sends the data.
  tables::Line coming_ = none;
  std::vector<Transaction> under_way_;
  Cycle all_settle_;
};

}  // namespace tdsim::core
