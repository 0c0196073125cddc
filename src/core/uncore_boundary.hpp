// The boundary between the uncore and the rest of a core. It records all that crosses it, and can play the core's part
// from that record (tdsim/core/uncore_replay.hpp).
//
// A replay is right only if the core learns of the uncore by no other way, and the uncore of the core. So a new path
// between them needs an event here.
#pragma once

#include <optional>
#include <vector>

#include "tdsim/core/uncore_replay.hpp"
#include "uncore.hpp"
#include "uncore_history.hpp"

namespace tdsim::core {

class UncoreBoundary final : public UncoreReplay,
                             public LowerPrefetchers,
                             private Level,
                             private UpperLevel,
                             private Translator {
 public:
  UncoreBoundary(const machine::Machine& machine, const Uncore::Wiring& wiring);

  /// Whether a replay is possible, and worth having. If not, requests go straight to the L2.
  bool is_replayable() const { return is_replayable_; }
  /// This is for wiring, saving and resetting, which no segment sees.
  Uncore& inside() { return uncore_; }
  const Uncore& inside() const { return uncore_; }

  // What the core asks

  /// The level to which requests for the L2 go.
  Level& l2_level() { return is_replayable_ ? static_cast<Level&>(*this) : *uncore_.l2(); }
  AccessObserver& observer() override { return uncore_.prefetches(); }
  void issue(tables::CacheId cache, const Origin& origin, bool needs_translation, Cycle at, Cycle now) override;
  /// Call this after each of the core's accesses.
  [[gnu::always_inline]] void run_prefetchers(Cycle now) {
    if (uncore_.prefetches().is_due()) run_due_prefetchers(now);
  }
  /// Call this in each cycle in which a page walk ends.
  void notice_walks(Cycle now);
  /// Call this before all else in a cycle. It does nothing unless the uncore has an event due.
  void advance(Cycle now);
  Cycle miss_queue_free_at() const { return uncore_.miss_queue_free_at(); }

  // Segments

  void begin_segment(bool records_history, Cycle now);
  void end_segment(Cycle now);
  std::vector<uint64_t> save(Cycle now);
  void restore(std::span<const uint64_t> words, Cycle now);

  std::span<const uint64_t> history() const override { return history_.words(); }
  std::optional<std::vector<uint64_t>> replay(std::span<const uint64_t> history, std::span<const uint64_t> start,
                                              Until until, machine::Counters& counters) override;

 private:
  Arrival serve(const Request& request) override;
  Arrival answer(const Request& request);
  void run_due_prefetchers(Cycle now);

  // What the uncore tells or asks the core
  void take(const Announcement& announcement, Cycle now) override;
  bool invalidate(Address address, uint64_t size) override;
  Cycle translate(const Origin& origin, Cycle at, Cycle now) override;
  bool is_translating(const Origin& origin) override;
  void note_miss_queue();

  void replay_next();
  Origin origin_of(uint64_t flags, Address address);

  machine::Counters& counters_;
  Translator& translator_;
  Uncore uncore_;
  bool is_replayable_;
  UncoreHistory history_;
  Cycle now_;               ///< The cycle of the latest call from the core.
  Cycle noted_miss_queue_;  ///< The latest `miss_queue_free_at` in the history.
  std::vector<std::byte> scratch_;
};

}  // namespace tdsim::core
