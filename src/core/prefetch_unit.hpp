// Some of a core's prefetchers: shows them what their caches do, and translates and issues what they ask for. The first
// levels have one such unit, and the uncore another.
#pragma once

#include <array>
#include <initializer_list>
#include <vector>

#include "level.hpp"
#include "tdsim/tables/prefetch_plugin.hpp"
#include "timed_cache.hpp"

namespace tdsim::core {

/// The TLBs, as prefetches use them.
class Translator {
 public:
  Translator() = default;
  Translator(const Translator&) = delete;
  Translator& operator=(const Translator&) = delete;
  virtual ~Translator() = default;

  /// Returns the cycle in which the prefetch can go on, or never if it must wait for a walk.
  virtual Cycle translate(const Origin& origin, Cycle at, Cycle now) = 0;
  virtual bool is_translating(const Origin& origin) = 0;
};

/// The uncore's unit, as that of the first levels sees it.
class LowerPrefetchers {
 public:
  LowerPrefetchers() = default;
  LowerPrefetchers(const LowerPrefetchers&) = delete;
  LowerPrefetchers& operator=(const LowerPrefetchers&) = delete;
  virtual ~LowerPrefetchers() = default;

  virtual AccessObserver& observer() = 0;
  virtual void issue(tables::CacheId cache, const Origin& origin, bool needs_translation, Cycle at, Cycle now) = 0;
};

class PrefetchUnit final : public AccessObserver {
 public:
  /// The caches that a unit fills, by their CacheId. Any other is null.
  using Caches = std::array<TimedCache*, tables::line_caches.size()>;
  struct Wiring {
    tables::Ports& ports;
    const Caches& caches;
    Translator& translator;
    machine::Counters& counters;
    Alarm& alarm;
    LowerPrefetchers* lower = nullptr;  ///< If set, this takes all that concerns the L2 and the L3.
  };

  /// The unit has the prefetchers of the `owners`.
  PrefetchUnit(std::initializer_list<tables::CacheId> owners, const Wiring& wiring);

  bool has_prefetchers() const { return has_prefetchers_; }
  /// An access is only noted, so that its own miss goes ahead of the prefetches. `run` must follow.
  void observe(tables::CacheId cache, Address address, LineEvent event, Cycle at, const Origin& origin) override;
  /// An eviction asks for no prefetch, so it is shown at once.
  void observe_eviction(tables::CacheId cache, Address address, bool was_unused) override;
  /// Whether `run` may have anything to do.
  bool is_due() const { return is_due_; }
  void make_due() { is_due_ = has_prefetchers_; }
  [[gnu::always_inline]] void run(Cycle now) {
    if (is_due_) show_accesses(now);
  }

  /// Shows the first level's prefetcher one of the core's own accesses.
  [[gnu::always_inline]] void show_own_access(tables::CacheId cache, const Origin& origin, const Arrival& arrival,
                                              Cycle at, Cycle now) {
    if (prefetchers_[static_cast<size_t>(cache)].port == nullptr) return;
    show({origin, at, cache, LineEvent::of(arrival)}, now);
  }

  /// Prefetches a virtual address into a cache, once its page has been translated if that is needed.
  void issue(tables::CacheId cache, Origin origin, bool needs_translation, Cycle at, Cycle now);

  /// Issues the prefetches whose walks have ended.
  void issue_translated(Cycle now);
  /// Shows the fills that are due.
  void advance(Cycle now);

  template <class Archive>
  void transfer(Archive& archive) {
    for (std::vector<Event>* events : {&fills_, &untranslated_}) {
      archive.size(*events);
      for (Event& event : *events) {
        event.origin.transfer(archive, this);
        archive.time(event.at);
        archive.value(event.cache);
        archive.value(event.what);
      }
    }
    for (Prefetcher& prefetcher : prefetchers_) {
      if (prefetcher.plugin != nullptr && prefetcher.plugin->sees_timing())
        transfer_distance(archive, prefetcher.shown_at, archive.now());
    }
  }
  void reset(Cycle now);

 private:
  /// Prefetches beyond this many that wait for page walks are dropped.
  static constexpr size_t max_untranslated = 16;

  struct Prefetcher {
    tables::Port* port = nullptr;
    tables::CacheId filled = tables::CacheId::l1d;
    bool translates = false;
    bool sees_fills = false;
    const tables::PrefetchPlugin* plugin = nullptr;
    Cycle shown_at;  ///< When a plug-in that sees time had its latest event.
  };
  struct Event {
    Origin origin;
    Cycle at;
    tables::CacheId cache = tables::CacheId::l1d;
    LineEvent what;
  };

  TimedCache& cache_of(tables::CacheId cache) const { return *caches_.at(static_cast<size_t>(cache)); }
  bool is_below(tables::CacheId cache) const { return lower_ != nullptr && cache >= tables::CacheId::l2; }

  void show_accesses(Cycle now);
  [[gnu::always_inline]] void show(const Event& event, Cycle now) {
    const Prefetcher& prefetcher = prefetchers_[static_cast<size_t>(event.cache)];
    if (prefetcher.plugin != nullptr) [[unlikely]]
      return show_to_plugin(event, now);
    const Origin& origin = event.origin;
    const tables::DataAccess access{tables::DataAccess::hash_of(origin.pc),
                                    prefetcher.translates ? origin.address : map_.physical(origin.address),
                                    origin.is_write, event.what.event};
    if (const tables::Response response = prefetcher.port->ask(access.request()); response != 0)
      issue_all(prefetcher, tables::Prefetches::of(response), event, now);
  }
  void show_to_plugin(const Event& event, Cycle now);
  void issue_all(const Prefetcher& prefetcher, tables::Prefetches prefetches, const Event& event, Cycle now);

  const tables::AddressMap& map_;
  const tables::Topology& topology_;
  const Caches& caches_;
  Translator& translator_;
  machine::Counters& counters_;
  Alarm& alarm_;
  LowerPrefetchers* lower_;
  std::array<Prefetcher, tables::line_caches.size()> prefetchers_;
  bool has_prefetchers_ = false;

  bool is_due_ = false;
  std::vector<Event> accesses_;      ///< Those not yet shown. It is empty between cycles.
  std::vector<Event> fills_;         ///< Those still to happen, in order of time.
  std::vector<Event> untranslated_;  ///< Prefetches that wait for walks, each with the cache that it fills.
};

}  // namespace tdsim::core
