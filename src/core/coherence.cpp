#include "coherence.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "tdsim/support/error.hpp"

namespace tdsim::core {

using tables::Line;

Agent::Agent(Directory& directory) : directory_(directory), self_(uint64_t{1} << directory.agents.size()) {
  directory.agents.push_back(this);
  owned_.fill(none);
}

void Agent::attach(tables::CachePort& l1d, tables::CachePort* l2) {
  caches_ = {&l1d};
  if (l2 != nullptr) caches_.push_back(l2);
  for (const tables::CachePort* port : caches_) {
    for (const tables::Way way : port->cache().state()) {
      if (tables::is_empty(way)) continue;
      Directory::Entry& entry = directory_.entries[tables::line_in(way)];
      entry.holders |= self_;
      entry.is_owned = entry.holders == self_;
    }
  }
}

/// A miss in the last of the private caches, or a line that leaves it dirty.
Arrival Agent::serve(const Request& request) {
  if (request.errand == Errand::write_back) return shared_level().serve(request);
  const Line line = line_of(request.address);
  // An instruction may only pass through, in which case nobody need be told.
  if (request.errand == Errand::peek && !holds(line)) return shared_level().serve(request);
  Directory::Entry& entry = directory_.entries[line];
  if (std::exchange(coming_, none) == line) return {entry.settles, Cause::coherence};

  const uint64_t others = entry.holders & ~self_;
  const bool is_owned_elsewhere = entry.is_owned && others != 0;
  entry.holders |= self_;
  entry.is_owned = others == 0;
  if (!is_owned_elsewhere) {
    const Arrival arrival = shared_level().serve(request);
    return others == 0 ? arrival : later(arrival, {entry.settles, Cause::coherence});
  }

  if (directory_.agents[static_cast<size_t>(std::countr_zero(others))]->share(line))
    shared_level().serve(
        {request.address, request.size, Errand::write_back, request.at, request.now, request.counters});
  ++request.counters["coherence.transfers"];
  return begin(entry, {line, std::max(request.at, entry.settles) + directory_.settings.transfer_latency, false},
               request.now);
}

Arrival Agent::take(Line line, Cycle at, Cycle now, machine::Counters& counters) {
  Directory::Entry& entry = directory_.entries[line];
  const uint64_t others = std::exchange(entry.holders, self_) & ~self_;
  const bool was_owned = std::exchange(entry.is_owned, true);
  owned_[line % owned_.size()] = line;
  if (others == 0) return {at};

  for (uint64_t rest = others; rest != 0; rest &= rest - 1)
    directory_.agents[static_cast<size_t>(std::countr_zero(rest))]->give_up(line);
  counters["coherence.invalidations"] += static_cast<uint64_t>(std::popcount(others));
  if (was_owned) {
    ++counters["coherence.transfers"];
    coming_ = line;
  }
  const machine::Coherence& settings = directory_.settings;
  const uint64_t latency = was_owned ? settings.transfer_latency : settings.invalidation_latency;
  return begin(entry, {line, std::max(at, entry.settles) + latency, true}, now);
}

Arrival Agent::begin(Directory::Entry& entry, Transaction transaction, Cycle now) {
  std::erase_if(under_way_, [now](const Transaction& earlier) { return earlier.ends <= now; });
  under_way_.push_back(transaction);
  all_settle_ = std::max(all_settle_, transaction.ends);
  entry.settles = transaction.ends;
  return {transaction.ends, Cause::coherence};
}

std::optional<Cycle> Agent::search_under_way(Line line, bool write, Cycle now) const {
  for (const Transaction& transaction : under_way_) {
    if (transaction.line == line && transaction.ends > now && (transaction.writes || !write)) return transaction.ends;
  }
  return std::nullopt;
}

bool Agent::holds(Line line) const {
  return std::ranges::any_of(caches_,
                             [line](tables::CachePort* port) { return port->cache().way_of(line) != nullptr; });
}

void Agent::note_eviction(Line line) {
  const auto entry = holds(line) ? directory_.entries.end() : directory_.entries.find(line);
  if (entry == directory_.entries.end()) return;
  if (owned_[line % owned_.size()] == line) owned_[line % owned_.size()] = none;
  entry->second.holders &= ~self_;
  if (entry->second.holders == 0) directory_.entries.erase(entry);
}

bool Agent::has_lost(Address address) const {
  const Line line = line_of(address);
  if (owned_[line % owned_.size()] == line) return false;
  const auto entry = directory_.entries.find(line);
  return entry != directory_.entries.end() && (entry->second.holders & self_) == 0;
}

bool Agent::share(Line line) {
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

void Agent::give_up(Line line) {
  if (owned_[line % owned_.size()] == line) owned_[line % owned_.size()] = none;
  for (tables::CachePort* port : caches_) {
    port->cache().remove(line);
    port->forget(line);
  }
}

void Agent::check() const {
  const auto require = [](bool condition, Line line, std::string_view fault) {
    if (!condition) throw Error("line {:#x} {}; this is a fault in tdsim's coherence, so report it", line, fault);
  };
  for (const tables::CachePort* port : caches_) {
    for (const tables::Way way : port->cache().state()) {
      if (tables::is_empty(way)) continue;
      const Line line = tables::line_in(way);
      const auto entry = directory_.entries.find(line);
      require(entry != directory_.entries.end() && (entry->second.holders & self_) != 0, line, "is held unknown");
      require(entry->second.is_owned || (way & tables::dirty_way) == 0, line, "is dirty but shared");
    }
  }
  for (const auto& [line, entry] : directory_.entries) {
    require(!entry.is_owned || std::has_single_bit(entry.holders), line, "has several owners");
    require((entry.holders & self_) == 0 || holds(line), line, "is not where the directory has it");
  }
}

}  // namespace tdsim::core
