#include "memory_system.hpp"

namespace tdsim::core {

void TimedCache::reset() {
  fills_.clear();
  all_filled_ = bus_free_ = Cycle(0);
}

void TimedCache::drop_finished_fills(Cycle now) {
  std::erase_if(fills_, [now](const Fill& fill) { return fill.ready <= now; });
}

Cycle TimedCache::look_up(tables::Line line, bool write, Cycle at, Cycle now) {
  Cycle ready = at + wiring_.hit_latency;
  bool set_is_filling = false;
  if (all_filled_ > now) {
    for (const Fill& fill : fills_) {
      set_is_filling |= fill.ready > now && ((fill.line ^ line) & (port_.shape().sets - 1)) == 0;
      if (fill.line == line) ready = std::max(ready, fill.ready);
    }
  }
  // Which clean line goes matters only if it may itself be on its way.
  const tables::CacheAnswer answer = port_.access({line, write, set_is_filling});
  if (answer.hit()) return ready;

  ++*wiring_.misses;
  drop_finished_fills(now);
  if (answer.evicts()) at = evict(answer, set_is_filling, at, now);
  ready = access_next(line, false, at, now);
  fills_.push_back({line, ready});
  all_filled_ = std::max(all_filled_, ready);
  return ready;
}

/// Returns when the way is free. A victim must have arrived, and takes the bus for a cycle. Writing it back is free.
Cycle TimedCache::evict(tables::CacheAnswer answer, bool victim_is_named, Cycle at, Cycle now) {
  if (const auto fill = std::ranges::find(fills_, answer.victim(), &Fill::line);
      victim_is_named && fill != fills_.end()) {
    at = std::max(at, fill->ready);
    fills_.erase(fill);
  }
  at = std::max(at, bus_free_);
  bus_free_ = at + 1;
  if (answer.writes_back()) {
    ++*wiring_.writebacks;
    access_next(answer.victim(), true, at, now);
  }
  return at;
}

Cycle TimedCache::access_next(tables::Line line, bool write, Cycle at, Cycle now) {
  if (wiring_.next == nullptr) return at + wiring_.miss_latency;
  ++*wiring_.next_accesses;
  return wiring_.next->access(port_.shape().address_of(line), write, at, now);
}

MemorySystem::MemorySystem(const machine::Machine& machine, tables::Ports& ports, machine::Counters& counters)
    : counters_(counters),
      l2_(ports.l2, {.hit_latency = machine.l2.latency,
                     .miss_latency = machine.memory.time_to_read(machine.l2.line),
                     .misses = &counters["l2.misses"],
                     .writebacks = &counters["l2.writebacks"]}),
      l1i_(ports.l1i, {.next = &l2_, .misses = &counters["l1i.misses"], .next_accesses = &counters["l2.accesses"]}),
      l1d_(ports.l1d, {.hit_latency = machine.l1d.latency,
                       .next = &l2_,
                       .misses = &counters["l1d.misses"],
                       .writebacks = &counters["l1d.writebacks"],
                       .next_accesses = &counters["l2.accesses"]}),
      itlb_(ports.itlb, {.miss_latency = machine.itlb.miss_latency, .misses = &counters["itlb.misses"]}),
      dtlb_(ports.dtlb,
            {.hit_latency = 1, .miss_latency = machine.dtlb.miss_latency, .misses = &counters["dtlb.misses"]}) {}

void MemorySystem::reset() {
  for (TimedCache* cache : all()) cache->reset();
}

}  // namespace tdsim::core
