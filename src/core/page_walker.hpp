// The page walker: serves the misses of the last TLB by reading the page tables through a cache, one entry after
// another.
#pragma once

#include <cstdint>
#include <vector>

#include "archive.hpp"
#include "level.hpp"
#include "tdsim/tables/ports.hpp"

namespace tdsim::core {

/// Every answer is pending, and is announced in the cycle in which the walk ends. Addresses are the TLBs' own.
class PageWalker final : public Level, public UpperLevel {
 public:
  PageWalker(const machine::Paging& paging, tables::Ports& ports, Level& source, machine::Counters& counters,
             Alarm& alarm);

  Arrival serve(const Request& request) override;
  void take(const Announcement& announcement, Cycle now) override;
  /// Takes the steps that are due, and sets the alarm for the next. Returns whether any walk has ended.
  bool advance(Cycle now);

  template <class Archive>
  void transfer(Archive& archive) {
    archive.size(walks_);
    for (Walk& walk : walks_) {
      archive.value(walk.page);
      transfer_distance(archive, walk.began, archive.now());
      archive.time(walk.next_step);
      archive.value(walk.level);
    }
  }
  void reset() { walks_.clear(); }

 private:
  static constexpr uint8_t not_begun = 0xff;

  struct Walk {
    Address page;
    Cycle began;
    Cycle next_step;            ///< Never, while the answer to its read is pending.
    uint8_t level = not_begun;  ///< Of the entry that it read last.
  };

  void read_next_entry(Walk& walk, Cycle now);

  const tables::AddressMap& map_;
  tables::CachePort* walk_cache_;
  Level& source_;
  machine::Counters& counters_;
  Alarm& alarm_;
  size_t max_active_;
  std::vector<Walk> walks_;  ///< Oldest first. The first `max_active_` are in flight, and the rest wait.
};

}  // namespace tdsim::core
