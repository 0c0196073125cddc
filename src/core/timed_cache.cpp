#include "timed_cache.hpp"

namespace tdsim::core {

using tables::AccessEvent;
using tables::CacheAccess;
using tables::CacheResponse;
using tables::Line;
using tables::Purpose;

TimedCache::TimedCache(tables::CachePort& port, Wiring wiring)
    : port_(port),
      wiring_(std::move(wiring)),
      names_every_victim_(wiring_.on_eviction || wiring_.is_inclusive || wiring_.has_exclusive_next ||
                          wiring_.shows_evictions),
      has_features_(wiring_.has_exclusive_next || wiring_.bandwidth != 0 || wiring_.observed_as ||
                    wiring_.has_prefetches || wiring_.may_be_pending || wiring_.traffic),
      has_plugin_(port.table().plugin != nullptr),
      mshrs_(wiring_.mshrs, port.shape()),
      links_(wiring_.bandwidth != 0 ? wiring_.slices : 0) {
  if (wiring_.next != nullptr) wiring_.next->add_upper(*this);
}

// Looking up

[[gnu::noinline]] uint64_t TimedCache::context_of(const Request& request) const {
  const bool is_writeback = request.type == RequestType::write_back || request.type >= RequestType::insert_clean;
  tables::AccessContext context{.kind = is_writeback ? plugin::AccessKind::writeback : plugin::AccessKind::walk};
  if (request.origin != nullptr) context = request.origin->context();
  context.core = static_cast<unsigned>(std::ranges::find(cores_, &request.counters) - cores_.begin());
  return context.value();
}

[[gnu::always_inline]] inline Arrival TimedCache::look_up(CacheAccess access, const Request& request) {
  Arrival arrival{request.at + wiring_.hit_latency, wiring_.cause};
  // The line of a clean victim matters only if its own fill may be outstanding, or if another cache must hear of it.
  access.names_victim = names_every_victim_;
  if (mshrs_.may_be_filling(access.line, request.now)) {
    const bool is_wanted = wiring_.has_prefetches && access.purpose != Purpose::prefetch;
    access.names_victim |= mshrs_.wait_for_fill(
        access.line, request.now, arrival, is_wanted ? &request.counters[*wiring_.counters.late_prefetches] : nullptr);
  }
  const CacheResponse response = port_.access(access, has_plugin_ ? context_of(request) : 0);
  if (response.bits == 0) [[likely]]
    return arrival;
  if (!response.hit()) return miss(access, response, request);

  if (response.found_prefetched()) ++request.counters[*wiring_.counters.useful_prefetches];
  arrival.found_prefetched = response.found_prefetched();
  arrival.is_speculative = access.purpose == Purpose::speculative;
  // The first correct-path use of a speculative line gives it to the levels below.
  if (response.found_speculative() && !arrival.is_speculative)
    ask_next(access.line, RequestType::commit, request.now, request.now, request.counters);
  return arrival;
}

Arrival TimedCache::look_up(Line line, bool write, Cycle at, Cycle now, machine::Counters& counters) {
  return look_up({line, write}, {Address(), 0, RequestType::read, at, now, counters});
}

Arrival TimedCache::look_up(Line line, bool write, Cycle at, Cycle now, machine::Counters& counters,
                            const Origin* origin) {
  return look_up({line, write}, {Address(), 0, RequestType::read, at, now, counters, origin});
}

Arrival TimedCache::read_speculatively(Address address, Cycle at, Cycle now, machine::Counters& counters,
                                       const Origin* origin) {
  return look_up({.line = line_of(address), .purpose = Purpose::speculative},
                 {address, 0, RequestType::read_no_allocate, at, now, counters, origin});
}

void TimedCache::prefetch(Address address, Cycle at, Cycle now, machine::Counters& counters, const Origin* origin) {
  if (mshrs_.free_at() > at) {
    counters[*wiring_.counters.dropped_prefetches] += holds(address) ? 0U : 1U;
    return;
  }
  look_up({.line = line_of(address), .purpose = Purpose::prefetch},
          {address, 0, RequestType::read, at, now, counters, origin});
}

Arrival TimedCache::arrival_of(Address address, Cycle now) {
  Arrival arrival{now + 1, wiring_.cause};
  if (mshrs_.may_be_filling(line_of(address), now)) mshrs_.wait_for_fill(line_of(address), now, arrival, nullptr);
  return arrival;
}

// Serving the levels above

Arrival TimedCache::serve(const Request& request) {
  if (request.type == RequestType::commit) {
    commit_line(request);
    return {request.at};
  }
  if (has_features_ || request.type > RequestType::commit) return serve_with_features(request);
  ++request.counters[wiring_.counters.accesses];
  return look_up({.line = line_of(request.address),
                  .write = request.type == RequestType::write_back,
                  .purpose = request.type == RequestType::read_no_allocate ? Purpose::lookup : Purpose::demand},
                 request);
}

Arrival TimedCache::serve_with_features(const Request& request) {
  const Line line = line_of(request.address);
  const RequestType type = request.type;
  const TrafficCounters::Requests* traffic =
      wiring_.traffic && wiring_.traffic->requests ? &*wiring_.traffic->requests : nullptr;
  // A victim is how an exclusive cache is filled, so it counts as neither an access nor a miss.
  const bool is_insertion = type == RequestType::insert_clean || type == RequestType::insert_dirty;
  request.counters[wiring_.counters.accesses] += is_insertion ? 0U : 1U;
  if (is_insertion || type == RequestType::write_back) {
    if (traffic != nullptr) ++request.counters[traffic->writebacks];
    if (!links_.empty()) cross_link(line, request.size, request.at, request.now);
    return look_up({line, type != RequestType::insert_clean}, request);
  }

  Arrival arrival =
      type == RequestType::extract
          ? extract(request)
          : look_up({.line = line, .purpose = type == RequestType::read ? Purpose::demand : Purpose::lookup}, request);
  const Origin* origin = request.origin;
  if (traffic != nullptr) {
    const bool is_prefetch = origin != nullptr && origin->is_prefetch;
    ++request.counters[is_prefetch ? traffic->prefetches : traffic->demands];
    request.counters[traffic->demand_misses] += arrival.has_missed && !is_prefetch ? 1U : 0U;
  }
  if (wiring_.observed_as && origin != nullptr)
    origin->observer->observe(*wiring_.observed_as, request.address, LineEvent::of(arrival), request.at, *origin);
  if (!links_.empty() && !arrival.is_pending())
    arrival.ready = cross_link(line, request.size, arrival.ready, request.now);
  for (PendingFill& fill : mshrs_.pending) fill.is_wanted_above |= fill.line == line;
  return arrival;
}

Arrival TimedCache::extract(const Request& request) {
  const Line line = line_of(request.address);
  const CacheResponse response = port_.remove(line, Purpose::extract, has_plugin_ ? context_of(request) : 0);
  if (!response.hit()) return miss({.line = line, .purpose = Purpose::extract}, response, request);
  Arrival arrival{.ready = request.at + wiring_.hit_latency,
                  .cause = wiring_.cause,
                  .is_dirty = response.writes_back(),
                  .found_prefetched = response.found_prefetched()};
  mshrs_.wait_for_fill(line, request.now, arrival,
                       wiring_.has_prefetches ? &request.counters[*wiring_.counters.late_prefetches] : nullptr);
  if (response.found_prefetched()) ++request.counters[*wiring_.counters.useful_prefetches];
  if (wiring_.on_eviction) wiring_.on_eviction(line);
  return arrival;
}

/// Books the link of the line's slice, and returns when the transfer ends. The transfer is the last part of a read's
/// latency, so a free link adds no delay. Lines are spread over the slices by a hash.
Cycle TimedCache::cross_link(Line line, uint64_t size, Cycle earliest_end, Cycle now) {
  const uint64_t cycles = (size + wiring_.bandwidth - 1) / wiring_.bandwidth;
  Bus& link = links_[(mix(line, 0) >> 32) * links_.size() >> 32];
  return link.reserve(std::max(earliest_end, now + cycles) - cycles, cycles, now);
}

// Missing

Arrival TimedCache::miss(const CacheAccess& access, CacheResponse response, const Request& request) {
  const bool is_insertion = request.type >= RequestType::insert_clean;
  if (!is_insertion)
    ++request.counters[access.purpose == Purpose::prefetch ? *wiring_.counters.prefetches : wiring_.counters.misses];
  mshrs_.drop_finished(request.now);
  Cycle at = request.at;
  // A victim from above that covers the whole line needs no fill.
  const bool needs_fill = !is_insertion && (request.type != RequestType::write_back || request.size < line_size());
  const bool swaps = response.evicts() && wiring_.swaps_victims && needs_fill;
  if (response.evicts()) {
    at = wait_for_way(response, access.names_victim, at);
    if (!swaps) evict(response, at, request);
  }
  if (!needs_fill) return {at};

  if (has_features_) {
    const bool awaits_victim = response.evicts() && access.names_victim && mshrs_.is_pending(response.victim());
    const Arrival arrival =
        miss_with_features(access, awaits_victim ? response.victim() : PendingFill::no_victim, at, request);
    if (swaps) evict(response, at, request);
    return arrival;
  }
  at = std::max(at, mshrs_.free_at()) + wiring_.miss_latency;
  Arrival arrival =
      ask_next(access.line, request.type == RequestType::read_no_allocate ? request.type : RequestType::read, at,
               request.now, request.counters, request.origin);
  arrival.is_speculative = access.purpose == Purpose::speculative;
  arrival.has_missed = true;
  mshrs_.add(Fill{access.line, arrival.ready, arrival.cause});
  return arrival;
}

Arrival TimedCache::miss_with_features(const CacheAccess& access, Line awaited_victim, Cycle at,
                                       const Request& request) {
  PendingFill fill{.line = access.line,
                   .awaited_victim = awaited_victim,
                   .began = request.at,
                   .not_before = at,
                   .counters = &request.counters,
                   .origin = request.origin != nullptr ? std::optional(*request.origin) : std::nullopt,
                   .type = request.type == RequestType::read_no_allocate ? request.type
                           : wiring_.has_exclusive_next                  ? RequestType::extract
                                                                         : RequestType::read,
                   .is_allocated = access.purpose != Purpose::lookup && access.purpose != Purpose::extract,
                   .is_unwanted_prefetch = access.purpose == Purpose::prefetch};
  if (wiring_.traffic) {
    ++request.counters[wiring_.traffic->fills];
    if (!has_pending_fills()) filling_until_ = std::max(filling_until_, request.at);
  }
  const Cycle has_mshr = mshrs_.free_at();
  Arrival arrival{Cycle::never(), Cause::memory};
  if (awaited_victim == PendingFill::no_victim && has_mshr != Cycle::never())
    arrival = send(fill, std::max(at, has_mshr), request.now);
  arrival.is_pending() ? mshrs_.add(fill) : finish(fill, arrival, request.now);
  arrival.is_speculative = access.purpose == Purpose::speculative;
  arrival.has_missed = true;
  return arrival;
}

/// A line that comes dirty stays so here. If this cache did not keep it, the result passes the duty to the caller.
Arrival TimedCache::send(PendingFill& fill, Cycle at, Cycle now) {
  fill.is_sent = true;
  Arrival arrival = ask_next(fill.line, fill.type, at + wiring_.miss_latency, now, *fill.counters,
                             fill.origin ? &*fill.origin : nullptr);
  if (arrival.is_dirty && fill.is_allocated) {
    arrival.is_dirty = false;
    if (!port_.access({.line = fill.line, .write = true, .purpose = Purpose::commit}).hit())
      write_back(fill.line, at, now, *fill.counters);
  }
  return arrival;
}

void TimedCache::finish(const PendingFill& fill, Arrival arrival, Cycle now) {
  mshrs_.drop_finished(now);
  mshrs_.add(Fill{fill.line, arrival.ready, arrival.cause, fill.is_unwanted_prefetch});
  if (wiring_.traffic) {
    (*fill.counters)[wiring_.traffic->fill_cycles] += std::max(arrival.ready, fill.began) - fill.began;
    const Cycle until = std::max(filling_until_, arrival.ready);
    (*fill.counters)[wiring_.traffic->filling_cycles] += until - std::exchange(filling_until_, until);
  }
  if (wiring_.observed_as && fill.origin) {
    const auto latency =
        static_cast<uint16_t>(std::min<uint64_t>(std::max(arrival.ready, fill.began) - fill.began, 0xffff));
    fill.origin->observer->observe(*wiring_.observed_as, port_.shape().address_of(fill.line),
                                   {AccessEvent::fill, false, latency}, arrival.ready, *fill.origin);
  }
}

void TimedCache::take(const Announcement& announcement, Cycle now) {
  bool has_finished_any = false;
  // What the levels above do about one fill may add others, but only at the end.
  for (size_t index = 0; index < mshrs_.pending.size();) {
    const PendingFill& fill = mshrs_.pending[index];
    if (fill.is_sent && announcement.covers(port_.shape().address_of(fill.line))) {
      finish_pending(index, {std::max(announcement.ready, fill.not_before), announcement.cause}, now);
      has_finished_any = true;
    } else {
      ++index;
    }
  }
  if (has_finished_any) send_waiting_misses(now);
}

void TimedCache::finish_pending(size_t index, Arrival arrival, Cycle now) {
  const PendingFill fill = mshrs_.remove_pending(index);
  finish(fill, arrival, now);
  for (PendingFill& other : mshrs_.pending) {
    if (other.awaited_victim != fill.line) continue;
    other.awaited_victim = PendingFill::no_victim;
    other.not_before = std::max(other.not_before, arrival.ready);
  }
  if (fill.is_wanted_above && !links_.empty()) arrival.ready = cross_link(fill.line, line_size(), arrival.ready, now);
  announce({port_.shape().address_of(fill.line), line_size(), arrival.ready, arrival.cause, fill.is_wanted_above}, now);
}

void TimedCache::send_waiting_misses(Cycle now) {
  const auto can_go = [](const PendingFill& fill) {
    return !fill.is_sent && fill.awaited_victim == PendingFill::no_victim;
  };
  while (true) {
    const auto index = static_cast<size_t>(std::ranges::find_if(mshrs_.pending, can_go) - mshrs_.pending.begin());
    if (index == mshrs_.pending.size()) return;
    const Cycle has_mshr = mshrs_.free_for_waiting_miss_at();
    if (has_mshr == Cycle::never()) return;
    PendingFill& fill = mshrs_.pending[index];
    const Cycle at = std::max({fill.not_before, has_mshr, now});
    const Arrival arrival = send(fill, at, now);
    // The level above is long past the point at which it could have taken the line as dirty.
    if (arrival.is_dirty) write_back(fill.line, at, now, *fill.counters);
    if (!arrival.is_pending()) finish_pending(index, arrival, now);
  }
}

// Evicting

/// Returns when the victim can be evicted: its own fill must have ended, and it takes the bus for a cycle,
/// or for longer if it is dirty.
inline Cycle TimedCache::wait_for_way(CacheResponse response, bool victim_is_named, Cycle at) {
  if (victim_is_named) at = std::max(at, mshrs_.remove(response.victim()));
  at = std::max(at, bus_free_);
  if (response.writes_back()) at += wiring_.writeback_penalty;
  bus_free_ = at + 1;
  return at;
}

/// Nothing waits for a line to be written back.
inline void TimedCache::evict(CacheResponse response, Cycle at, const Request& request) {
  if (response.evicts_prefetched()) ++request.counters[*wiring_.counters.useless_prefetches];
  const Line victim = response.victim();
  if (wiring_.shows_evictions) [[unlikely]] {
    AccessObserver* const observer =
        eviction_observer_ != nullptr || request.origin == nullptr ? eviction_observer_ : request.origin->observer;
    if (observer != nullptr)
      observer->observe_eviction(*wiring_.observed_as, port_.shape().address_of(victim), response.evicts_prefetched());
  }
  bool was_dirty_above = false;
  if (wiring_.is_inclusive) {
    for (UpperLevel* upper : uppers())
      was_dirty_above |= upper->invalidate(port_.shape().address_of(victim), line_size());
    request.counters["inclusion.dirty_invalidations"] += was_dirty_above ? 1U : 0U;
  }
  if (response.writes_back() || was_dirty_above) {
    write_back(victim, at, request.now, request.counters);
  } else if (wiring_.has_exclusive_next && !mshrs_.is_unsent(victim)) {
    ask_next(victim, RequestType::insert_clean, at, request.now, request.counters);
  }
  if (wiring_.on_eviction) wiring_.on_eviction(victim);
}

inline void TimedCache::write_back(Line line, Cycle at, Cycle now, machine::Counters& counters) {
  ++counters[*wiring_.counters.writebacks];
  ask_next(line, wiring_.has_exclusive_next ? RequestType::insert_dirty : RequestType::write_back, at, now, counters);
}

bool TimedCache::invalidate(Address address, uint64_t size) {
  bool was_dirty = false;
  for (UpperLevel* upper : uppers()) was_dirty |= upper->invalidate(address, size);
  for (Line line = line_of(address); line <= line_of(address + (size - 1)); ++line) {
    was_dirty |= port_.remove(line, Purpose::invalidate).writes_back();
    if (wiring_.on_eviction) wiring_.on_eviction(line);
  }
  return was_dirty;
}

// Speculative lines

void TimedCache::commit_line(const Request& request) {
  const Line line = line_of(request.address);
  const CacheResponse response =
      port_.access({.line = line, .names_victim = names_every_victim_}, has_plugin_ ? context_of(request) : 0);
  if (response.found_prefetched()) ++request.counters[*wiring_.counters.useful_prefetches];
  if (response.evicts()) evict(response, request.now, request);
  if (!response.hit()) ask_next(line, RequestType::commit, request.now, request.now, request.counters);
}

void TimedCache::commit_fetch(Address pc, Cycle now, machine::Counters& counters) {
  const Line line = line_of(pc);
  if (std::exchange(fetching_.committed_line, line) == line) return;
  if (fetching_.line == line) fetching_.is_speculative = 0;
  // A nonzero response means that the line was still speculative, or has been evicted since the fetch.
  if (port_.access({.line = line, .purpose = Purpose::commit}).bits != 0)
    ask_next(line, RequestType::commit, now, now, counters);
}

inline Arrival TimedCache::ask_next(Line line, RequestType type, Cycle at, Cycle now, machine::Counters& counters,
                                    const Origin* origin) const {
  if (wiring_.next == nullptr) return {at, wiring_.cause};
  return wiring_.next->serve({port_.shape().address_of(line), line_size(), type, at, now, counters, origin});
}

void TimedCache::reset() {
  fetching_ = {};
  bus_free_ = filling_until_ = Cycle(0);
  mshrs_.reset();
  for (Bus& link : links_) link.reset();
}

}  // namespace tdsim::core
