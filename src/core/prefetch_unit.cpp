#include "prefetch_unit.hpp"

#include <algorithm>

namespace tdsim::core {

using tables::AccessEvent;
using tables::CacheId;

PrefetchUnit::PrefetchUnit(std::initializer_list<CacheId> owners, const Wiring& wiring)
    : map_(wiring.ports.tables().address_map),
      topology_(wiring.ports.topology()),
      caches_(wiring.caches),
      translator_(wiring.translator),
      counters_(wiring.counters),
      alarm_(wiring.alarm),
      lower_(wiring.lower) {
  tables::Ports& ports = wiring.ports;
  for (const CacheId cache : owners) {
    const tables::PrefetchTable* table = ports.tables().prefetcher_of(cache);
    if (table == nullptr) continue;
    has_prefetchers_ = true;
    prefetchers_.at(static_cast<size_t>(cache)) = {ports.prefetcher_of(cache), ports.topology().filled_by(cache),
                                                   ports.topology().prefetcher_translates(cache), table->sees_fills,
                                                   dynamic_cast<const tables::PrefetchPlugin*>(table)};
  }
}

void PrefetchUnit::observe(CacheId cache, Address address, LineEvent event, Cycle at, const Origin& origin) {
  if (is_below(cache)) return lower_->observer().observe(cache, address, event, at, origin);
  Event seen{origin, at, cache, event};
  seen.origin.address = tables::AddressMap::with_offset_of(address, origin.address);
  if (event.event != AccessEvent::fill) {
    is_due_ = true;
    return accesses_.push_back(seen);
  }
  const Prefetcher& prefetcher = prefetchers_.at(static_cast<size_t>(cache));
  if (!prefetcher.sees_fills) return;
  // A latency that nothing reads must not make two pipelines differ.
  if (prefetcher.plugin == nullptr || !prefetcher.plugin->sees_timing()) seen.what.latency = 0;
  fills_.insert(std::ranges::upper_bound(fills_, at, std::less(), &Event::at), seen);
  alarm_.set_by(at);
}

void PrefetchUnit::observe_eviction(CacheId cache, Address address, bool was_unused) {
  if (is_below(cache)) return lower_->observer().observe_eviction(cache, address, was_unused);
  prefetchers_.at(static_cast<size_t>(cache)).port->ask(tables::PrefetchPlugin::eviction(address, was_unused));
}

void PrefetchUnit::show_to_plugin(const Event& event, Cycle now) {
  Prefetcher& prefetcher = prefetchers_[static_cast<size_t>(event.cache)];
  const Origin& origin = event.origin;
  const tables::AccessContext context = origin.context();
  const bool is_prefetched = event.what.event == AccessEvent::fill
                                 ? origin.is_prefetch && origin.prefetched_into == event.cache
                                 : event.what.found_prefetched;
  tables::PrefetchPlugin::Timing timing;
  if (prefetcher.plugin->sees_timing()) {
    const Cycle before = std::exchange(prefetcher.shown_at, std::max(prefetcher.shown_at, now));
    timing = {prefetcher.shown_at - before, event.what.latency,
              std::min(cache_of(event.cache).busy_mshrs(now), topology_.mshrs_of(event.cache)),
              topology_.mshrs_of(event.cache)};
  }
  prefetcher.plugin->show(*prefetcher.port, {context.pc, origin.address, event.what.event, context.kind, is_prefetched},
                          timing, [&](Address target, plugin::Level level) {
                            const bool leaves_page = !map_.are_in_one_page(origin.address, target);
                            if (leaves_page && !prefetcher.translates) return;
                            issue(topology_.filled_by(event.cache, level),
                                  {.address = target, .pc = origin.pc, .is_fetch = origin.is_fetch}, leaves_page,
                                  std::max(event.at, now), now);
                          });
}

void PrefetchUnit::show_accesses(Cycle now) {
  // NOLINTNEXTLINE(modernize-loop-convert): a prefetch adds accesses, for the prefetchers below.
  for (size_t next = 0; next < accesses_.size(); ++next) show(Event(accesses_[next]), now);
  accesses_.clear();
  is_due_ = false;
}

void PrefetchUnit::issue_all(const Prefetcher& prefetcher, tables::Prefetches prefetches, const Event& event,
                             Cycle now) {
  const Origin& origin = event.origin;
  for (unsigned index = 0; index < prefetches.count; ++index) {
    const Address target = prefetches.address(origin.address, index);
    const bool leaves_page = !map_.are_in_one_page(origin.address, target);
    if (leaves_page && !prefetcher.translates) return;
    issue(prefetcher.filled, {.address = target, .pc = origin.pc, .is_fetch = origin.is_fetch}, leaves_page,
          std::max(event.at, now), now);
  }
}

void PrefetchUnit::issue(CacheId cache, Origin origin, bool needs_translation, Cycle at, Cycle now) {
  if (is_below(cache)) return lower_->issue(cache, origin, needs_translation, at, now);
  origin.observer = this;
  origin.is_prefetch = true;
  origin.prefetched_into = cache;
  if (needs_translation && map_.exists()) {
    const Cycle translated = translator_.translate(origin, at, now);
    if (translated == Cycle::never()) {
      if (untranslated_.size() < max_untranslated) return untranslated_.push_back({origin, at, cache});
      ++counters_[*cache_of(cache).wiring().counters.dropped_prefetches];
      return;
    }
    at = translated;
  }
  cache_of(cache).prefetch(map_.physical(origin.address), at, now, counters_, &origin);
}

void PrefetchUnit::issue_translated(Cycle now) {
  for (size_t index = 0; index < untranslated_.size();) {
    const Event waiting = untranslated_[index];
    if (translator_.is_translating(waiting.origin)) {
      ++index;
      continue;
    }
    untranslated_.erase(untranslated_.begin() + static_cast<ptrdiff_t>(index));
    issue(waiting.cache, waiting.origin, false, std::max(waiting.at, now), now);
  }
  run(now);
}

void PrefetchUnit::advance(Cycle now) {
  for (run(now); !fills_.empty() && fills_.front().at <= now; run(now)) {
    const Event fill = fills_.front();
    fills_.erase(fills_.begin());
    show(fill, now);
  }
  if (!fills_.empty()) alarm_.set_by(fills_.front().at);
}

void PrefetchUnit::reset(Cycle now) {
  for (Prefetcher& prefetcher : prefetchers_) prefetcher.shown_at = now;
  for (std::vector<Event>* events : {&accesses_, &fills_, &untranslated_}) events->clear();
  is_due_ = false;
}

}  // namespace tdsim::core
