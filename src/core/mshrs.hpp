// A cache's miss status holding registers (MSHRs), and the misses that wait for one.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "archive.hpp"
#include "level.hpp"
#include "tdsim/tables/cache.hpp"

namespace tdsim::core {

/// A miss whose end is known.
struct Fill {
  tables::Line line = 0;
  Cycle ready;
  Cause cause = Cause::memory;
  bool is_unwanted_prefetch = false;  ///< No demand has waited for it yet.
};

/// A miss whose end is not known. Either the next level's answer is pending, or the miss has not been sent, because it
/// waits for such a miss to free an MSHR or to fill its victim.
struct PendingFill {
  static constexpr tables::Line no_victim = ~tables::Line{0};

  tables::Line line = 0;
  tables::Line awaited_victim = no_victim;
  Cycle began;
  Cycle not_before;  ///< It is not sent before this cycle.
  machine::Counters* counters = nullptr;
  std::optional<Origin> origin;
  RequestType type = RequestType::read;  ///< Of the request to the next level.
  bool is_sent = false;
  bool is_allocated = false;  ///< Whether the cache's tags took the line.
  bool is_unwanted_prefetch = false;
  bool is_wanted_above = false;
};

class Mshrs {
 public:
  static constexpr size_t no_limit = ~size_t{0} / 2;

  Mshrs(size_t count, const tables::CacheShape& shape)
      : count_(count), shape_(shape), bucket_mask_(shape.set_bits_mask() % last_fill_end_.size()) {}

  /// If this is false, no line of the set is being filled. It is far cheaper than a search.
  bool may_be_filling(tables::Line line, Cycle now) const { return last_fill_end_[line & bucket_mask_] > now; }
  /// Delays `arrival` until the line's fill, if it has one. Returns whether any line of the set has one. A prefetch
  /// that delays it is counted in `late_prefetches`, once, unless that is null.
  bool wait_for_fill(tables::Line line, Cycle now, Arrival& arrival, uint64_t* late_prefetches);
  bool is_pending(tables::Line line) const { return std::ranges::count(pending, line, &PendingFill::line) != 0; }
  bool is_unsent(tables::Line line) const {
    return std::ranges::any_of(pending, [line](const PendingFill& fill) { return fill.line == line && !fill.is_sent; });
  }

  size_t busy(Cycle now) const {
    return std::min(
        count_, pending.size() + static_cast<size_t>(fills_.end() -
                                                     std::ranges::upper_bound(fills_, now, std::less(), &Fill::ready)));
  }

  /// Returns the cycle from which an MSHR is free, or with `queued`, from which fewer than that many misses wait for
  /// one. The cycle may be in the past, and is never if only a pending fill can free one.
  Cycle free_at(size_t queued = 0) const {
    return max_held_ < count_ + queued ? Cycle(0) : free_beside(pending.size(), queued);
  }
  /// The same for a miss that is itself pending, and so waits only for those that have been sent.
  Cycle free_for_waiting_miss_at() const {
    return free_beside(static_cast<size_t>(std::ranges::count(pending, true, &PendingFill::is_sent)), 0);
  }

  [[gnu::always_inline]] void add(const Fill& fill) {
    Fill* position = &fills_.emplace_back();
    count_held();
    for (; position != fills_.data() && position[-1].ready > fill.ready; --position) *position = position[-1];
    *position = fill;
    Cycle& end = last_fill_end_[fill.line & bucket_mask_];
    end = std::max(end, fill.ready);
  }
  void add(const PendingFill& fill);
  PendingFill remove_pending(size_t index);
  /// Forgets the line's fill, and returns its end, or 0 if it has none whose end is known.
  Cycle remove(tables::Line line);

  [[gnu::always_inline]] void drop_finished(Cycle now) {
    if (fills_.empty() || fills_.back().ready <= now) return fills_.clear();
    fills_.erase(fills_.begin(), std::ranges::find_if(fills_, [now](const Fill& fill) { return fill.ready > now; }));
  }

  template <class Archive>
  void transfer(Archive& archive, bool has_prefetches) {
    drop_finished(archive.now());
    archive.size(fills_);
    count_held();
    for (Fill& fill : fills_) {
      archive.value(fill.line);
      archive.value(fill.cause);
      archive.time(fill.ready);
      if (has_prefetches) archive.value(fill.is_unwanted_prefetch);
      if constexpr (Archive::restores) last_fill_end_[fill.line & bucket_mask_] = fill.ready;
    }
  }

  /// Only a lone core is saved, so every fill is restored with its counters and its observer.
  template <class Archive>
  void transfer_pending(Archive& archive, machine::Counters* counters, AccessObserver* observer) {
    archive.size(pending);
    count_held();
    for (PendingFill& fill : pending) {
      archive.value(fill.line);
      archive.value(fill.awaited_victim);
      transfer_distance(archive, fill.began, archive.now());
      archive.time(fill.not_before);
      archive.value(fill.type);
      bool has_origin = fill.origin.has_value();
      for (bool* flag :
           {&has_origin, &fill.is_sent, &fill.is_allocated, &fill.is_unwanted_prefetch, &fill.is_wanted_above})
        archive.value(*flag);
      if (has_origin) (fill.origin ? *fill.origin : fill.origin.emplace()).transfer(archive, observer);
      fill.counters = counters;
      last_fill_end_[fill.line & bucket_mask_] = Cycle::never();
    }
  }

  void reset();

  std::vector<PendingFill> pending;  ///< Oldest first. Only this class adds and removes them.

 private:
  void count_held() { max_held_ = fills_.size() + pending.size(); }
  Cycle free_beside(size_t pending_count, size_t queued) const {
    if (pending_count >= count_ + queued) return Cycle::never();
    const size_t max_fills = count_ + queued - pending_count;
    return fills_.size() < max_fills ? Cycle(0) : fills_[fills_.size() - max_fills].ready;
  }

  size_t count_;
  size_t max_held_ = 0;  ///< A bound on all fills, which spares most accesses from counting them.
  const tables::CacheShape& shape_;
  std::vector<Fill> fills_;  ///< Sorted by `ready`. Finished fills are dropped lazily.
  /// A filter, indexed by the low bits of a set's number: no fill in those sets ends later than this. So most hits need
  /// no search.
  std::array<Cycle, 64> last_fill_end_;
  size_t bucket_mask_;
};

}  // namespace tdsim::core
