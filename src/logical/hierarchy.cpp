#include "tdsim/logical/hierarchy.hpp"

#include <utility>

namespace tdsim::logical {

using tables::AccessEvent;
using tables::CacheAccess;
using tables::CacheId;
using tables::CacheResponse;
using tables::Line;
using tables::Purpose;

namespace {

/// Returns the lines from `begin` up to `end` that the cache holds. The cache may be null.
std::vector<Line> lines_between(tables::CacheTable* cache, Address begin, Address end) {
  std::vector<Line> lines;
  if (cache == nullptr) return lines;
  const Line first = cache->shape().line_of(begin);
  const Line last = cache->shape().line_of(end - 1);
  for (Line start = first; start <= std::min(last, first + cache->sets() - 1); ++start) {
    for (const tables::Way way : cache->ways_of(start % cache->sets())) {
      const Line line = tables::line_in(way);
      if (!tables::is_empty(way) && line >= first && line <= last) lines.push_back(line);
    }
  }
  return lines;
}

}  // namespace

Hierarchy::Level::Level(const tables::Tables& tables, CacheId own_id)
    : cache(tables.cache(own_id)),
      counters(tables::counters_of::cache(own_id)),
      prefetcher(tables.prefetcher_of(own_id)),
      prefetcher_translates(tables.topology.prefetcher_translates(own_id)),
      is_tlb(tables::is_tlb(own_id)),
      is_inclusive(tables.topology.is_inclusive(own_id)),
      has_exclusive_next(tables.topology.has_exclusive_next(own_id)),
      id(own_id),
      plugin(dynamic_cast<tables::PrefetchPlugin*>(prefetcher)),
      shows_evictions(plugin != nullptr && plugin->sees_evictions()) {}

Hierarchy::Hierarchy(tables::Tables& tables, machine::Counters& counters)
    : tables_(tables),
      topology_(tables.topology),
      map_(tables.address_map),
      rows_(tables.rows.get()),
      walk_cache_(tables.walk_cache.get()),
      counters_(counters),
      l1i_(tables, CacheId::l1i),
      l1d_(tables, CacheId::l1d),
      l2_(tables, CacheId::l2),
      l3_(tables, CacheId::l3),
      itlb_(tables, CacheId::itlb),
      dtlb_(tables, CacheId::dtlb),
      l2tlb_(tables, CacheId::l2tlb) {
  for (Level* level : by_id_) {
    for (const plugin::Level into : {plugin::Level::own, plugin::Level::next, plugin::Level::last})
      level->filled_at.at(static_cast<size_t>(into)) =
          by_id_.at(static_cast<size_t>(topology_.filled_by(level->id, into)));
    if (level->plugin != nullptr && level->plugin->sees_timing()) timed_plugins_.push_back(level->plugin);
    if (const std::optional<CacheId> next = topology_.next(level->id)) {
      level->next = by_id_.at(static_cast<size_t>(*next));
      by_id_.at(static_cast<size_t>(*next))->above.push_back(level);
    }
  }
}

void Hierarchy::acquire() {
  for (Level* level : {&l1i_, &l1d_, &itlb_, &dtlb_}) {
    if (!StampedCache::can_stand_for(*level->cache)) continue;
    if (!level->stamped) level->stamped = std::make_unique<StampedCache>(*level->cache);
    level->cache = level->acquired = level->stamped.get();
    level->acquired->acquire();
  }
}

void Hierarchy::release() {
  for (Level* level : {&l1i_, &l1d_, &itlb_, &dtlb_}) {
    if (level->acquired != nullptr) std::exchange(level->acquired, nullptr)->release();
    level->cache = tables_.cache(level->id);
  }
}

// What an instruction does

[[gnu::always_inline]] inline void Hierarchy::access_tlb(const Level& level, Address page) {
  const Line line = level.cache->shape().line_of(page);
  if (level.acquired != nullptr && level.acquired->hits(line, false)) [[likely]]
    return;
  access_level(level, page, false, false, nullptr);
  if (level.acquired != nullptr) level.acquired->learn(line, line);
}

void Hierarchy::fetch_page(Line page) {
  if (std::exchange(latest_page_, page) != page)
    access_tlb(itlb_, map_.tlb_address(itlb_.cache->shape().address_of(page)));
}

void Hierarchy::fetch_line(Line line) {
  StampedCache* const stamped = l1i_.prefetcher == nullptr ? l1i_.acquired : nullptr;
  if (std::exchange(latest_line_, line) == line || (stamped != nullptr && stamped->hits(line, false))) return;
  const Address address = l1i_.cache->shape().address_of(line);
  access_line(l1i_, {{.address = address}, true}, false);
  if (stamped != nullptr) stamped->learn(line, stamped->shape().line_of(physical(address)));
}

void Hierarchy::access(tables::DataAccess access, bool covers_line) {
  access_level(dtlb_, map_.tlb_address(access.address), false, false, nullptr);
  access_line(l1d_, {access}, covers_line);
}

void Hierarchy::access_line(const Level& level, const Origin& origin, bool covers_line) {
  if (!origin.is_fetch && reads_zero_page(origin.access)) [[unlikely]]
    return access_level(level, tables::AddressMap::in_zero_page(origin.access.address), false, false, nullptr);
  access_level(level, physical(origin.access.address), origin.access.write, covers_line, &origin);
  // Modelled time: a cycle for each data access, and its latency shared among eight that are in flight.
  if (!timed_plugins_.empty() && !origin.is_fetch) [[unlikely]]
    advance_clocks(1 + latency_ / 8);
  if (!observations_.empty()) run_prefetchers();
}

void Hierarchy::advance_clocks(uint64_t cycles) {
  for (tables::PrefetchPlugin* plugin : timed_plugins_) plugin->advance_clock(cycles);
}

void Hierarchy::access_all(std::span<const uint64_t> keys) {
  StampedCache* const lines = l1d_.acquired;
  const unsigned line_shift = l1d_.cache->shape().line_shift;
  const bool sees_every_hit = l1d_.prefetcher != nullptr || !timed_plugins_.empty();
  // Two bytes are in different lines if they differ in any of these bits.
  const uint64_t line_bits = topology_.splits_accesses ? ~low_bits(line_shift) : 0;
  for (const uint64_t key : keys) {
    if (key >= page_mark) {
      const Line line = CacheAccess::of({key & ~(fetch_mark | page_mark)}).line;
      key >= fetch_mark ? fetch_line(line) : fetch_page(line);
      continue;
    }
    const tables::DataAccess access = tables::DataAccess::of({key});
    if (key >= pc_mark) [[unlikely]] {
      if (key < prefetch_mark) {
        pc_ = Address(key - pc_mark);
        continue;
      }
      prefetch(access.write ? l1i_ : l1d_, {{access.pc_hash, access.address}, access.write}, true);
      run_prefetchers();
      continue;
    }
    access_tlb(dtlb_, map_.tlb_address(access.address));
    const bool is_zero_page = (key & zero_page_mark) != 0 || reads_zero_page(access);
    if (is_zero_page || lines == nullptr || !lines->hits(access.address.value() >> line_shift, access.write)) {
      access_data(tables::DataAccess::of({key}), is_zero_page);
    } else if (sees_every_hit) [[unlikely]] {
      observe_latest_hit(tables::DataAccess::of({key}));
    }
    if (const Address last = access.address + (key >> further_bytes_shift & 7);
        ((access.address.value() ^ last.value()) & line_bits) != 0) [[unlikely]]
      access_further_lines(key, last);
  }
}

void Hierarchy::access_data(tables::DataAccess access, bool is_zero_page) {
  if (is_zero_page) return access_level(l1d_, tables::AddressMap::in_zero_page(access.address), false, false, nullptr);
  access_line(l1d_, {access}, false);
  const tables::CacheShape& shape = l1d_.cache->shape();
  if (l1d_.acquired != nullptr)
    l1d_.acquired->learn(shape.line_of(access.address), shape.line_of(physical(access.address)));
}

void Hierarchy::mark_zero_page_reads(std::span<uint64_t> keys) const {
  for (uint64_t& key : keys) {
    if (key >= pc_mark) continue;
    tables::DataAccess access = tables::DataAccess::of({key});
    key |= reads_zero_page(access) ? zero_page_mark : 0;
    access.address += key >> further_bytes_shift;
    key |= reads_zero_page(access) ? last_zero_page_mark : 0;
  }
}

/// Does what `access_line` would for a plain hit that the L1D has had.
void Hierarchy::observe_latest_hit(tables::DataAccess access) {
  if (!timed_plugins_.empty()) advance_clocks(1 + topology_.latency_of(CacheId::l1d) / 8);
  if (l1d_.prefetcher == nullptr) return;
  access.event = AccessEvent::hit;
  const Observation observation{&l1d_, {access}, false, 0};
  if (l1d_.plugin != nullptr) {
    run_plugin(observation);
  } else {
    observations_.push_back(observation);
  }
  if (!observations_.empty()) run_prefetchers();
}

void Hierarchy::access_further_lines(uint64_t key, Address last) {
  const tables::DataAccess access = tables::DataAccess::of({key});
  ++counters_["core.split_accesses"];
  if (dtlb_.cache->shape().line_of(last) != dtlb_.cache->shape().line_of(access.address)) {
    ++counters_["dtlb.accesses"];
    access_level(dtlb_, map_.tlb_address(last), false, false, nullptr);
  }
  const tables::CacheShape& shape = l1d_.cache->shape();
  for (Line line = shape.line_of(access.address) + 1; line <= shape.line_of(last); ++line) {
    ++counters_["l1d.accesses"];
    const Address address = shape.address_of(line);
    if ((key & (guest::page_of(address) == guest::page_of(last) ? last_zero_page_mark : zero_page_mark)) != 0) {
      access_level(l1d_, tables::AddressMap::in_zero_page(address), false, false, nullptr);
    } else {
      access_line(l1d_, {{access.pc_hash, address, access.write}}, false);
    }
  }
}

// What a level does

tables::AccessContext Hierarchy::context_of(const Origin& origin) const {
  return {origin.is_fetch ? origin.access.address : pc_,
          tables::kind_of_access(origin.access.write, origin.is_fetch, origin.prefetched_into != nullptr)};
}

[[gnu::always_inline]] inline CacheResponse Hierarchy::ask(const Level& level, CacheAccess access, const Origin* origin,
                                                           bool is_writeback) {
  tables::Request request = access.request();
  if (topology_.has_plugins) [[unlikely]] {
    const plugin::AccessKind kind = is_writeback ? plugin::AccessKind::writeback : plugin::AccessKind::walk;
    request.value = (origin != nullptr ? context_of(*origin) : tables::AccessContext{.kind = kind}).value();
    latency_ = topology_.latency_of(level.id);
  }
  return {level.cache->ask(request)};
}

void Hierarchy::access_level(const Level& level, Address address, bool write, bool covers_line, const Origin* origin) {
  const Line line = level.cache->shape().line_of(address);
  const CacheResponse response = ask(level, {line, write, level.names_victims()}, origin, write);
  if (response.bits != 0) {
    if (response.found_prefetched()) ++counters_[*level.counters.useful_prefetches];
    if (!response.hit()) ++counters_[level.counters.misses];
    // The detailed core may have left a speculative line here, for which the levels below have seen no demand yet.
    if (!response.hit() || response.found_speculative()) fill(level, line, response, !covers_line, origin);
  }
  if (level.prefetcher != nullptr)
    observe(level, address, response.hit() ? AccessEvent::hit : AccessEvent::miss, origin, response.found_prefetched());
}

void Hierarchy::fill(const Level& level, Line line, CacheResponse response, bool reads, const Origin* origin) {
  // The second case is that of `TimedCache::Wiring::swaps_victims`.
  const bool reads_first = reads_first_ || (level.has_exclusive_next && !topology_.is_inclusive(CacheId::l3));
  if (response.evicts() && !reads_first) evict(level, response);
  if (reads && read_below(level, level.cache->shape().address_of(line), origin)) {
    const CacheAccess dirtying{.line = line, .write = true, .purpose = Purpose::commit};
    if (!CacheResponse{level.cache->ask(dirtying.request())}.hit()) write_back_line(level, line);
  }
  const uint64_t latency = latency_;
  if (response.evicts() && reads_first) evict(level, response);
  latency_ = latency;
}

/// Returns whether the line comes dirty, from an exclusive cache.
bool Hierarchy::read_below(const Level& level, Address address, const Origin* origin) {
  if (level.diverted != nullptr) {
    divert(level, address, false, origin);
    return false;
  }
  if (level.next != nullptr) {
    ++counters_[level.next->counters.accesses];
    if (level.has_exclusive_next) return extract(*level.next, address, origin);
    access_level(*level.next, address, false, false, origin);
    return false;
  }
  latency_ = topology_.memory_latency;
  if (level.is_tlb) {
    if (map_.exists()) walk(address);
  } else if (rows_ != nullptr) {
    ++counters_["memory.reads"];
    counters_["memory.row_misses"] += rows_->ask(rows_->opening(address));
  } else if (topology_.has_dram) {
    ++counters_["dram.reads"];
  }
  return false;
}

bool Hierarchy::extract(const Level& level, Address address, const Origin* origin) {
  const CacheAccess access{.line = level.cache->shape().line_of(address), .purpose = Purpose::extract};
  const CacheResponse response = ask(level, access, origin, false);
  if (response.found_prefetched()) ++counters_[*level.counters.useful_prefetches];
  if (!response.hit()) ++counters_[level.counters.misses];
  const bool is_dirty = response.hit() ? response.writes_back() : read_below(level, address, origin);
  observe(level, address, response.hit() ? AccessEvent::hit : AccessEvent::miss, origin, response.found_prefetched());
  return is_dirty;
}

void Hierarchy::evict(const Level& level, CacheResponse response) {
  if (response.evicts_prefetched()) ++counters_[*level.counters.useless_prefetches];
  const tables::CacheShape& shape = level.cache->shape();
  const Line victim = response.victim();
  if (level.shows_evictions)
    level.plugin->ask(tables::PrefetchPlugin::eviction(shape.address_of(victim), response.evicts_prefetched()));
  const bool was_dirty_above =
      level.is_inclusive && invalidate_above(level, shape.address_of(victim), shape.address_of(victim + 1));
  counters_["inclusion.dirty_invalidations"] += was_dirty_above ? 1U : 0U;
  if (response.writes_back() || was_dirty_above) {
    write_back_line(level, victim);
  } else if (level.has_exclusive_next) {
    insert_victim(*level.next, victim, false);
  }
}

void Hierarchy::write_back_line(const Level& level, Line line) {
  ++counters_[*level.counters.writebacks];
  if (level.diverted != nullptr) return divert(level, level.cache->shape().address_of(line), true, nullptr);
  if (level.next == nullptr) {
    counters_["dram.writes"] += topology_.has_dram ? 1U : 0U;
    return;
  }
  if (level.has_exclusive_next) return insert_victim(*level.next, line, true);
  const tables::CacheShape& shape = level.cache->shape();
  ++counters_[level.next->counters.accesses];
  access_level(*level.next, shape.address_of(line), true, level.next->cache->shape().line_shift == shape.line_shift,
               nullptr);
}

/// This is how an exclusive cache is filled, so it counts as neither an access nor a miss.
void Hierarchy::insert_victim(const Level& level, Line line, bool is_dirty) {
  const CacheResponse response = ask(level, {line, is_dirty, level.names_victims()}, nullptr, true);
  if (response.found_prefetched()) ++counters_[*level.counters.useful_prefetches];
  if (response.evicts()) evict(level, response);
}

/// Returns whether any of the lines was dirty.
bool Hierarchy::invalidate_above(const Level& level, Address begin, Address end) {
  bool was_dirty = false;
  for (const Level* upper : level.above) {
    was_dirty |= invalidate_above(*upper, begin, end);
    for (Line line = upper->cache->shape().line_of(begin); line <= upper->cache->shape().line_of(end - 1); ++line)
      was_dirty |= upper->cache->ask(CacheAccess{.line = line, .purpose = Purpose::invalidate}.request()) != 0;
  }
  return was_dirty;
}

void Hierarchy::walk(Address page) {
  ++counters_["paging.walks"];
  const Level& source = topology_.walk_source == CacheId::l2 ? l2_ : l1d_;
  const unsigned first = map_.first_level_to_read(page, [this](Line tag) {
    return walk_cache_ != nullptr && CacheResponse{walk_cache_->ask(CacheAccess{tag}.request())}.hit();
  });
  for (unsigned level = first + 1; level-- > tables::AddressMap::leaf_level(page);) {
    ++counters_["paging.reads"];
    ++counters_[source.counters.accesses];
    access_level(source, map_.entry_address(page, level), false, false, nullptr);
  }
}

// The first level and the rest, apart. A request is two words: its level and address, and its origin. With plug-ins
// the pc follows.

namespace {

constexpr unsigned level_shift = 60;
constexpr uint64_t is_writeback_bit = uint64_t{1} << 63;
constexpr uint64_t has_origin_bit = uint64_t{1} << 63, is_fetch_bit = uint64_t{1} << 62,
                   is_prefetch_bit = uint64_t{1} << 61;

}  // namespace

void Hierarchy::divert_misses(std::vector<uint64_t>& misses) {
  for (Level* level : {&l1i_, &l1d_, &itlb_, &dtlb_}) level->diverted = &misses;
}

void Hierarchy::divert(const Level& level, Address address, bool is_writeback, const Origin* origin) {
  std::vector<uint64_t>& misses = *level.diverted;
  misses.push_back((is_writeback ? is_writeback_bit : 0) | static_cast<uint64_t>(level.id) << level_shift |
                   address.value());
  misses.push_back(origin == nullptr
                       ? 0
                       : has_origin_bit | (origin->is_fetch ? is_fetch_bit : 0) |
                             (origin->prefetched_into != nullptr ? is_prefetch_bit : 0) | origin->access.request().key);
  if (topology_.has_plugins) misses.push_back(pc_.value());
}

void Hierarchy::serve_all(std::span<const uint64_t> misses) {
  for (auto next = misses.begin(); next != misses.end();) {
    const uint64_t request = *next++;
    const uint64_t from = *next++;
    if (topology_.has_plugins) pc_ = Address(*next++);
    const Level& level = *by_id_[request >> level_shift & 7];
    const Address address(request & low_bits(level_shift));
    if (request >= is_writeback_bit) {
      write_back_line(level, level.cache->shape().line_of(address));
      continue;
    }
    // The prefetchers below translate through this copy of the TLB.
    if (level.is_tlb) level.cache->ask(CacheAccess{level.cache->shape().line_of(address)}.request());
    const Origin origin{tables::DataAccess::of({from}), (from & is_fetch_bit) != 0,
                        (from & is_prefetch_bit) != 0 ? &level : nullptr};
    read_below(level, address, from != 0 ? &origin : nullptr);
    if (!observations_.empty()) run_prefetchers();
  }
}

// Prefetching

/// A fill follows its miss at once here.
void Hierarchy::observe(const Level& level, Address address, AccessEvent event, const Origin* origin,
                        bool found_prefetched) {
  if (level.prefetcher == nullptr || origin == nullptr) return;
  Origin seen = *origin;
  seen.access.address = tables::AddressMap::with_offset_of(address, origin->access.address);
  seen.access.event = event;
  if (event != AccessEvent::fill || level.prefetcher->sees_fills)
    observations_.push_back({&level, seen, found_prefetched, latency_});
  if (event == AccessEvent::miss) observe(level, address, AccessEvent::fill, origin);
}

void Hierarchy::run_prefetchers() {
  // NOLINTNEXTLINE(modernize-loop-convert): a prefetch adds observations, for the prefetchers below.
  for (size_t next = 0; next < observations_.size(); ++next) {
    const Level* const level = observations_[next].level;
    if (level->plugin != nullptr) {
      run_plugin(Observation(observations_[next]));
      continue;
    }
    Origin origin = observations_[next].origin;
    const Address accessed = origin.access.address;
    if (!level->prefetcher_translates) origin.access.address = physical(accessed);
    const auto prefetches = tables::Prefetches::of(level->prefetcher->ask(origin.access.request()));
    for (unsigned index = 0; index < prefetches.count; ++index) {
      const Address target = prefetches.address(accessed, index);
      const bool leaves_page = !map_.are_in_one_page(accessed, target);
      if (leaves_page && !level->prefetcher_translates) break;
      prefetch(*level->filled_at.front(), {{origin.access.pc_hash, target}, origin.is_fetch}, leaves_page);
    }
  }
  observations_.clear();
}

/// No MSHR is ever busy here.
void Hierarchy::run_plugin(const Observation& observation) {
  const Level& level = *observation.level;
  const tables::DataAccess& access = observation.origin.access;
  const tables::AccessContext context = context_of(observation.origin);
  const bool is_fill = access.event == AccessEvent::fill;
  const tables::PrefetchPlugin::Event event{
      context.pc, access.address, access.event, context.kind,
      is_fill ? observation.origin.prefetched_into == &level : observation.found_prefetched};
  const auto issue = [&](Address target, plugin::Level into) {
    const bool leaves_page = !map_.are_in_one_page(access.address, target);
    if (leaves_page && !level.prefetcher_translates) return;
    prefetch(*level.filled_at[static_cast<size_t>(into)], {{access.pc_hash, target}, observation.origin.is_fetch},
             leaves_page);
  };
  level.plugin->show_directly(event, physical(access.address),
                              {.latency = is_fill ? observation.latency : 0, .mshrs = topology_.mshrs_of(level.id)},
                              issue);
}

/// Most prefetches find their line, so that case is inline.
[[gnu::always_inline]] inline void Hierarchy::prefetch(const Level& level, const Origin& origin,
                                                       bool needs_translation) {
  if (needs_translation && map_.exists()) {
    counters_["dtlb.accesses"] += origin.is_fetch ? 0U : 1U;
    access_level(origin.is_fetch ? itlb_ : dtlb_, map_.tlb_address(origin.access.address), false, false, nullptr);
  }
  const Address address = physical(origin.access.address);
  if (level.cache->way_of(level.cache->shape().line_of(address)) == nullptr) prefetch_absent(level, origin, address);
}

void Hierarchy::prefetch_absent(const Level& level, Origin origin, Address address) {
  origin.prefetched_into = &level;
  const Line line = level.cache->shape().line_of(address);
  const CacheResponse response = ask(level, {line, false, level.names_victims(), Purpose::prefetch}, &origin, false);
  ++counters_[*level.counters.prefetches];
  fill(level, line, response, true, &origin);
  observe(level, address, AccessEvent::fill, &origin);
}

// Maintenance

/// A range without an end stands for all memory.
template <class Visit>
void Hierarchy::for_each_physical_range(Address begin, Address end, Visit visit) const {
  if (!map_.exists() || end == Address::never()) return visit(begin, end);
  while (begin < end) {
    const Address next = std::min(end, Address(align_up(begin.value() + 1, 1 << tables::AddressMap::page_shift)));
    visit(map_.physical(begin), map_.physical(begin) + (next - begin));
    begin = next;
  }
}

void Hierarchy::write_back(Address begin, Address end) {
  for_each_physical_range(begin, end, [this](Address first, Address limit) {
    for (const Level* level : {&l1d_, &l2_, &l3_}) {
      for (const Line line : lines_between(level->cache, first, limit)) {
        // An inclusive cache below may have taken the line since.
        tables::Way* way = level->cache->way_of(line);
        if (way != nullptr && (std::exchange(*way, *way & ~tables::dirty_way) & tables::dirty_way) != 0)
          write_back_line(*level, line);
      }
    }
  });
}

void Hierarchy::invalidate(Address begin, Address end) {
  for_each_physical_range(begin, end, [this](Address first, Address limit) {
    for (const Level* level : {&l1i_, &l1d_, &l2_, &l3_}) {
      for (const Line line : lines_between(level->cache, first, limit)) level->cache->remove(line);
    }
  });
  latest_line_ = ~Line{0};
}

}  // namespace tdsim::logical
