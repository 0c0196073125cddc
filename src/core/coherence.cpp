#include "coherence.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "tdsim/support/error.hpp"

namespace tdsim::core {

using tables::Line;

CoherenceAgent::CoherenceAgent(Directory& directory)
    : directory_(directory), self_(uint64_t{1} << directory.agents.size()) {
  directory.agents.push_back(this);
  owned_.fill(none);
}

void CoherenceAgent::attach(tables::CachePort& l1d, tables::CachePort* l2) {
  caches_ = {&l1d};
  if (l2 != nullptr) caches_.push_back(l2);
  for (const tables::CachePort* port : caches_) {
    for (size_t set = 0; set < port->cache().sets(); ++set) {
      for (const tables::Way way : port->cache().ways_of(set)) {
        if (tables::is_empty(way)) continue;
        Directory::Entry& entry = directory_.entries[tables::line_in(way)];
        entry.sharers |= self_;
        entry.is_owned = entry.sharers == self_;
      }
    }
  }
}

/// Serves a miss or a writeback from the core's last private cache.
Arrival CoherenceAgent::serve(const Request& request) {
  const RequestType type = request.type;
  if (type == RequestType::write_back || type == RequestType::insert_clean || type == RequestType::insert_dirty)
    return shared_level().serve(request);
  const Line line = line_of(request.address);
  // The directory need not record a line that neither private cache has. That is so for a speculative instruction
  // fetch, and for a miss that has lost its line again while it waited.
  if (!holds(line)) return shared_level().serve(request);
  Directory::Entry& entry = directory_.entries[line];
  if (std::exchange(incoming_, none) == line) return {entry.busy_until, Cause::coherence};

  const uint64_t others = entry.sharers & ~self_;
  const bool is_owned_elsewhere = entry.is_owned && others != 0;
  entry.sharers |= self_;
  entry.is_owned = others == 0;
  if (!is_owned_elsewhere) {
    // An exclusive cache keeps a line that cores share, since it may be dirty and none of them may have it so.
    Request passed = request;
    if (others != 0 && type == RequestType::extract) passed.type = RequestType::read;
    const Arrival arrival = shared_level().serve(passed);
    return others == 0 ? arrival : later(arrival, {entry.busy_until, Cause::coherence});
  }

  if (directory_.agents[static_cast<size_t>(std::countr_zero(others))]->downgrade(line))
    shared_level().serve(
        {request.address, request.size, RequestType::write_back, request.at, request.now, request.counters});
  ++request.counters["coherence.transfers"];
  return begin_transaction(
      entry, {line, std::max(request.at, entry.busy_until) + directory_.settings.transfer_latency, false}, request.now);
}

Arrival CoherenceAgent::acquire_ownership(Line line, Cycle at, Cycle now, machine::Counters& counters) {
  Directory::Entry& entry = directory_.entries[line];
  const uint64_t others = std::exchange(entry.sharers, self_) & ~self_;
  const bool was_owned = std::exchange(entry.is_owned, true);
  owned_[line % owned_.size()] = line;
  if (others == 0) return {at};

  for (uint64_t rest = others; rest != 0; rest &= rest - 1)
    directory_.agents[static_cast<size_t>(std::countr_zero(rest))]->invalidate(line);
  counters["coherence.invalidations"] += static_cast<uint64_t>(std::popcount(others));
  if (was_owned) {
    ++counters["coherence.transfers"];
    incoming_ = line;
  }
  const machine::Coherence& settings = directory_.settings;
  const uint64_t latency = was_owned ? settings.transfer_latency : settings.invalidation_latency;
  return begin_transaction(entry, {line, std::max(at, entry.busy_until) + latency, true}, now);
}

Arrival CoherenceAgent::begin_transaction(Directory::Entry& entry, Transaction transaction, Cycle now) {
  std::erase_if(pending_, [now](const Transaction& earlier) { return earlier.ends <= now; });
  pending_.push_back(transaction);
  pending_until_ = std::max(pending_until_, transaction.ends);
  entry.busy_until = transaction.ends;
  return {transaction.ends, Cause::coherence};
}

std::optional<Cycle> CoherenceAgent::search_pending(Line line, bool write, Cycle now) const {
  for (const Transaction& transaction : pending_) {
    if (transaction.line == line && transaction.ends > now && (transaction.writes || !write)) return transaction.ends;
  }
  return std::nullopt;
}

bool CoherenceAgent::holds(Line line) const {
  return std::ranges::any_of(caches_,
                             [line](tables::CachePort* port) { return port->cache().way_of(line) != nullptr; });
}

void CoherenceAgent::note_eviction(Line line) {
  const auto entry = holds(line) ? directory_.entries.end() : directory_.entries.find(line);
  if (entry == directory_.entries.end()) return;
  if (owned_[line % owned_.size()] == line) owned_[line % owned_.size()] = none;
  entry->second.sharers &= ~self_;
  if (entry->second.sharers == 0) directory_.entries.erase(entry);
}

bool CoherenceAgent::is_held_elsewhere(Address address) const {
  const Line line = line_of(address);
  if (owned_[line % owned_.size()] == line) return false;
  const auto entry = directory_.entries.find(line);
  return entry != directory_.entries.end() && (entry->second.sharers & self_) == 0;
}

bool CoherenceAgent::downgrade(Line line) {
  if (owned_[line % owned_.size()] == line) owned_[line % owned_.size()] = none;
  bool was_dirty = false;
  for (tables::CachePort* port : caches_) {
    if (tables::Way* way = port->cache().way_of(line)) {
      was_dirty |= (std::exchange(*way, *way & ~tables::dirty_way) & tables::dirty_way) != 0;
      port->forget(line);
    }
  }
  return was_dirty;
}

void CoherenceAgent::invalidate(Line line) {
  if (owned_[line % owned_.size()] == line) owned_[line % owned_.size()] = none;
  for (tables::CachePort* port : caches_) {
    port->cache().remove(line);
    port->forget(line);
  }
}

void CoherenceAgent::check() const {
  const auto require = [](bool condition, Line line, std::string_view fault) {
    if (!condition) throw Error("line {:#x} {}; this is a fault in tdsim's coherence, so report it", line, fault);
  };
  const auto check_way = [&](tables::Way way) {
    if (tables::is_empty(way)) return;
    const Line line = tables::line_in(way);
    const auto entry = directory_.entries.find(line);
    require(entry != directory_.entries.end() && (entry->second.sharers & self_) != 0, line, "is held unknown");
    require(entry->second.is_owned || (way & tables::dirty_way) == 0, line, "is dirty but shared");
  };
  for (tables::CachePort* port : caches_) {
    for (size_t set = 0; set < port->cache().sets(); ++set)
      std::ranges::for_each(port->cache().ways_of(set), check_way);
  }
  for (const auto& [line, entry] : directory_.entries) {
    require(!entry.is_owned || std::has_single_bit(entry.sharers), line, "has several owners");
    require((entry.sharers & self_) == 0 || holds(line), line, "is not where the directory has it");
  }
}

}  // namespace tdsim::core
