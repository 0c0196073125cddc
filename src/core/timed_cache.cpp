#include "timed_cache.hpp"

namespace tdsim::core {

using tables::CacheAccess;
using tables::CacheAnswer;
using tables::Line;
using tables::Purpose;

[[gnu::always_inline]] inline Arrival TimedCache::look_up(CacheAccess access, const Request& request) {
  Arrival arrival{request.at + wiring_.hit_latency, wiring_.cause};
  // Which clean line goes matters only if it may itself be on its way.
  access.names_victim =
      (may_be_filling(access.line, request.now) && wait_for_fill(access.line, request.now, arrival)) ||
      wiring_.on_eviction;
  const CacheAnswer answer = port_.access(access);
  if (answer.bits == 0) [[likely]]
    return arrival;
  if (!answer.hit()) return miss(access, answer, request);

  if (answer.found_prefetched()) ++request.counters[*wiring_.counters.useful_prefetches];
  arrival.is_tentative = access.purpose == Purpose::tentative;
  if (answer.found_tentative() && !arrival.is_tentative) ask_next(access.line, Errand::confirm, request.now, request);
  return arrival;
}

Arrival TimedCache::look_up(Line line, bool write, Cycle at, Cycle now, machine::Counters& counters) {
  return look_up({line, write}, {Address(), 0, Errand::read, at, now, counters});
}

Arrival TimedCache::read_tentatively(Address address, Cycle at, Cycle now, machine::Counters& counters) {
  return look_up({.line = line_of(address), .purpose = Purpose::tentative},
                 {address, 0, Errand::peek, at, now, counters});
}

void TimedCache::prefetch(Address address, Cycle now, machine::Counters& counters) {
  look_up({.line = line_of(address), .purpose = Purpose::prefetch}, {address, 0, Errand::read, now, now, counters});
}

Arrival TimedCache::serve(const Request& request) {
  if (request.errand == Errand::confirm) {
    confirm(request);
    return {request.at};
  }
  ++request.counters[wiring_.counters.accesses];
  return look_up({.line = line_of(request.address),
                  .write = request.errand == Errand::write_back,
                  .purpose = request.errand == Errand::peek ? Purpose::probe : Purpose::demand},
                 request);
}

/// Tells whether any line of the set is on its way.
bool TimedCache::wait_for_fill(Line line, Cycle now, Arrival& arrival) const {
  bool set_is_filling = false;
  for (const Fill& fill : fills_) {
    set_is_filling |= fill.ready > now && ((fill.line ^ line) & (port_.shape().sets - 1)) == 0;
    if (fill.line == line && fill.ready > arrival.ready) arrival = {fill.ready, fill.cause, arrival.is_tentative};
  }
  return set_is_filling;
}

Arrival TimedCache::miss(const CacheAccess& access, CacheAnswer answer, const Request& request) {
  ++request.counters[access.purpose == Purpose::prefetch ? *wiring_.counters.prefetches : wiring_.counters.misses];
  drop_finished_fills(request.now);
  Cycle at = request.at;
  if (answer.evicts()) {
    at = wait_for_way(answer, access.names_victim, at);
    evict(answer, at, request);
  }
  if (request.errand == Errand::write_back && request.size >> port_.shape().line_shift != 0) return {at};

  at = std::max(at, room_for_miss()) + wiring_.miss_latency;
  Arrival arrival = ask_next(access.line, request.errand == Errand::peek ? Errand::peek : Errand::read, at, request);
  arrival.is_tentative = access.purpose == Purpose::tentative;
  Fill* place = &fills_.emplace_back();
  for (; place != fills_.data() && place[-1].ready > arrival.ready; --place) *place = place[-1];
  place->line = access.line;
  place->ready = arrival.ready;
  place->cause = arrival.cause;
  filled_[bucket_of(access.line)] = std::max(filled_[bucket_of(access.line)], arrival.ready);
  return arrival;
}

/// A victim must have arrived, and takes the bus for a cycle.
inline Cycle TimedCache::wait_for_way(CacheAnswer answer, bool victim_is_named, Cycle at) {
  if (const auto fill = victim_is_named ? std::ranges::find(fills_, answer.victim(), &Fill::line) : fills_.end();
      fill != fills_.end()) {
    at = std::max(at, fill->ready);
    fills_.erase(fill);
  }
  at = std::max(at, bus_free_);
  bus_free_ = at + 1;
  return at;
}

/// Nothing waits for a line to be written back.
inline void TimedCache::evict(CacheAnswer answer, Cycle at, const Request& request) {
  if (answer.writes_back()) {
    ++request.counters[*wiring_.counters.writebacks];
    ask_next(answer.victim(), Errand::write_back, at, request);
  }
  if (wiring_.on_eviction) wiring_.on_eviction(answer.victim());
}

void TimedCache::confirm(const Request& request) {
  const Line line = line_of(request.address);
  const CacheAnswer answer = port_.access({.line = line, .names_victim = static_cast<bool>(wiring_.on_eviction)});
  if (answer.found_prefetched()) ++request.counters[*wiring_.counters.useful_prefetches];
  if (answer.evicts()) evict(answer, request.now, request);
  if (!answer.hit()) ask_next(line, Errand::confirm, request.now, request);
}

void TimedCache::confirm_fetch(Address pc, Cycle now, machine::Counters& counters) {
  const Line line = line_of(pc);
  if (std::exchange(fetching_.confirmed, line) == line) return;
  if (fetching_.line == line) fetching_.is_tentative = 0;
  if (port_.access({.line = line, .purpose = Purpose::confirm}).bits != 0)
    ask_next(line, Errand::confirm, now, {pc, 0, Errand::confirm, now, now, counters});
}

Arrival TimedCache::ask_next(Line line, Errand errand, Cycle at, const Request& request) const {
  if (wiring_.next == nullptr) return {at, wiring_.cause};
  const tables::CacheShape& shape = port_.shape();
  return wiring_.next->serve(
      {shape.address_of(line), uint64_t{1} << shape.line_shift, errand, at, request.now, request.counters});
}

void TimedCache::drop_finished_fills(Cycle now) {
  if (fills_.empty() || fills_.back().ready <= now) return fills_.clear();
  fills_.erase(fills_.begin(), std::ranges::find_if(fills_, [now](const Fill& fill) { return fill.ready > now; }));
}

void TimedCache::reset() {
  fetching_ = {};
  bus_free_ = Cycle(0);
  fills_.clear();
  filled_ = {};
}

}  // namespace tdsim::core
