#include "tdsim/logical/hierarchy.hpp"

#include <utility>

namespace tdsim::logical {

using tables::CacheAccess;
using tables::CacheAnswer;
using tables::Line;
namespace counters_of = tables::counters_of;

namespace {

/// Those that the cache holds, if there is one.
std::vector<Line> lines_between(tables::CacheTable* cache, Address begin, Address end) {
  std::vector<Line> lines;
  if (cache == nullptr) return lines;
  const Line first = cache->shape().line_of(begin);
  const Line last = cache->shape().line_of(end - 1);
  const size_t ways = cache->shape().ways;
  for (Line start = first; start <= std::min(last, first + cache->sets() - 1); ++start) {
    for (const tables::Way way : cache->state().subspan(start % cache->sets() * ways, ways)) {
      const Line line = tables::line_in(way);
      if (!tables::is_empty(way) && line >= first && line <= last) lines.push_back(line);
    }
  }
  return lines;
}

}  // namespace

Hierarchy::Hierarchy(tables::Tables& tables, machine::Counters& counters)
    : rows_(tables.rows.get()),
      counters_(counters),
      l3_{tables.l3.get(), counters_of::l3, nullptr, true},
      l2_{tables.l2.get(), counters_of::l2, tables.l3 ? &l3_ : nullptr, !tables.l3, tables.l2_prefetcher.get()},
      l1i_{tables.l1i.get(), counters_of::l1i, tables.l2 ? &l2_ : nullptr, !tables.l2},
      l1d_{tables.l1d.get(), counters_of::l1d, tables.l2 ? &l2_ : nullptr, !tables.l2, tables.l1d_prefetcher.get()},
      l2tlb_{tables.l2tlb.get(), counters_of::l2tlb, nullptr, false},
      itlb_{tables.itlb.get(), counters_of::itlb, tables.l2tlb ? &l2tlb_ : nullptr, false},
      dtlb_{tables.dtlb.get(), counters_of::dtlb, itlb_.next, false} {
  if (tables.fetch_source == machine::FetchSource::l2) return;
  l1i_.is_above_memory = tables.fetch_source == machine::FetchSource::memory;
  l1i_.next = l1i_.is_above_memory ? nullptr : &l1d_;
}

void Hierarchy::fetch_page(Line page) {
  if (std::exchange(latest_page_, page) != page) use(itlb_, itlb_.cache->shape().address_of(page), false);
}

void Hierarchy::fetch_line(Line line) {
  if (std::exchange(latest_line_, line) != line) use(l1i_, l1i_.cache->shape().address_of(line), false);
}

void Hierarchy::access(tables::DataAccess access, bool covers_line) {
  const Address address =
      std::exchange(access.address, Address(access.address.value() & low_bits(tables::address_bits)));
  use(dtlb_, address, false);
  use(l1d_, address, access.write, covers_line);
  for (const Level* level : {&l1d_, &l2_}) {
    if (level->prefetcher != nullptr)
      prefetch(*level, address, tables::Prefetches::of(level->prefetcher->ask(access.question())));
  }
}

void Hierarchy::write_back(Address begin, Address end) {
  for (const Level* level : {&l1d_, &l2_, &l3_}) {
    for (const Line line : lines_between(level->cache, begin, end)) {
      tables::Way& way = *level->cache->way_of(line);
      if ((std::exchange(way, way & ~tables::dirty_way) & tables::dirty_way) != 0) hand_down(*level, line);
    }
  }
}

void Hierarchy::invalidate(Address begin, Address end) {
  for (const Level* level : {&l1i_, &l1d_, &l2_, &l3_}) {
    for (const Line line : lines_between(level->cache, begin, end)) level->cache->remove(line);
  }
  latest_line_ = ~Line{0};
}

void Hierarchy::follow(std::span<const uint64_t> keys) {
  const tables::LatestLines pages(*dtlb_.cache);
  const tables::LatestLines lines(*l1d_.cache);
  for (const uint64_t key : keys) {
    if (key >= page_mark) {
      const Line line = CacheAccess::of({key & ~(fetch_mark | page_mark)}).line;
      key >= fetch_mark ? fetch_line(line) : fetch_page(line);
      continue;
    }
    const auto [site, address, write] = tables::DataAccess::of({key});
    if (!pages.include(address, false)) use(dtlb_, address, false);
    if (!lines.include(address, write)) use(l1d_, address, write);
    const auto show = [this, key, address = address](const Level& level) {
      if (const tables::Answer answer = level.prefetcher != nullptr ? level.prefetcher->ask({key}) : 0; answer != 0)
        prefetch(level, address, tables::Prefetches::of(answer));
    };
    show(l1d_);
    show(l2_);
  }
}

void Hierarchy::use(const Level& level, Address address, bool write, bool covers_line) {
  const Line line = level.cache->shape().line_of(address);
  const CacheAnswer answer{level.cache->ask(CacheAccess{line, write}.question())};
  if (answer.bits == 0) return;
  if (answer.found_prefetched()) ++counters_[*level.counters.useful_prefetches];
  if (!answer.hit()) ++counters_[level.counters.misses];
  // A core may have left a line here that the levels below have yet to hear of.
  if (!answer.hit() || answer.found_tentative()) fill(level, line, answer, !covers_line);
}

void Hierarchy::fill(const Level& level, Line line, CacheAnswer answer, bool reads) {
  const tables::CacheShape& shape = level.cache->shape();
  if (answer.writes_back() && !reads_first_) hand_down(level, answer.victim());
  if (reads && level.next != nullptr) {
    ++counters_[level.next->counters.accesses];
    use(*level.next, shape.address_of(line), false);
  } else if (reads && level.is_above_memory && rows_ != nullptr) {
    ++counters_["memory.reads"];
    counters_["memory.row_misses"] += rows_->ask(rows_->opening(shape.address_of(line)));
  }
  if (answer.writes_back() && reads_first_) hand_down(level, answer.victim());
}

void Hierarchy::hand_down(const Level& level, Line line) {
  ++counters_[*level.counters.writebacks];
  if (level.next == nullptr) return;
  const tables::CacheShape& shape = level.cache->shape();
  ++counters_[level.next->counters.accesses];
  use(*level.next, shape.address_of(line), true, level.next->cache->shape().line_shift == shape.line_shift);
}

void Hierarchy::prefetch(const Level& level, Address address, tables::Prefetches prefetches) {
  for (unsigned index = 0; index < prefetches.count; ++index) {
    const uint64_t high_bits = address.value() & ~low_bits(tables::address_bits);
    const Line line = level.cache->shape().line_of(prefetches.address(address, index) + high_bits);
    const CacheAnswer answer{
        level.cache->ask(CacheAccess{.line = line, .purpose = tables::Purpose::prefetch}.question())};
    if (answer.hit()) continue;
    ++counters_[*level.counters.prefetches];
    fill(level, line, answer, true);
  }
}

}  // namespace tdsim::logical
