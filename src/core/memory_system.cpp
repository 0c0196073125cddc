#include "memory_system.hpp"

#include <bit>
#include <utility>

namespace tdsim::core {

using tables::CacheId;

// Instructions

Arrival MemorySystem::UnifiedLevel::serve(const Request& request) {
  Arrival arrival = cache.serve(request);
  if (arrival.ready <= request.at + cache.hit_latency()) arrival.ready = request.at;
  return arrival;
}

Arrival MemorySystem::fetch_with_features(Address pc, Cycle now) {
  Arrival page = itlb_.fetch(map_.tlb_address(pc), fills_speculatively_, now, now, counters_);
  if (page.is_pending()) return page;
  const Cycle at = itlb_overlaps_ ? now : page.ready;
  const Address physical = frames_.physical(pc);
  const Origin origin{
      .address = l1i_.port().shape().address_of(l1i_.line_of(pc)), .observer = observer_, .is_fetch = true};
  const bool enters_line = !l1i_.is_fetching(physical);
  Arrival line = l1i_.fetch(physical, fills_speculatively_, at, now, counters_, &origin);
  if (enters_line) prefetches_.show_own_access(CacheId::l1i, origin, line, at, now);
  run_prefetchers(now);
  return {std::max(page.ready, line.ready), Cause::front_end, page.is_speculative || line.is_speculative};
}

void MemorySystem::commit_fetch(Address pc, Cycle now) {
  itlb_.commit_fetch(map_.tlb_address(pc), now, counters_);
  l1i_.commit_fetch(map_.physical(pc), now, counters_);
}

void MemorySystem::prefetch(Address address, bool is_code, Address pc, Cycle now) {
  const Origin origin{
      .address = Address(address.value() & low_bits(tables::address_bits)), .pc = pc, .is_fetch = is_code};
  prefetches_.issue(is_code ? CacheId::l1i : CacheId::l1d, origin, true, now, now);
  run_prefetchers(now);
}

Cycle MemorySystem::translate(const Origin& origin, Cycle at, Cycle now) {
  TimedCache& tlb = origin.is_fetch ? itlb_ : dtlb_;
  counters_["dtlb.accesses"] += origin.is_fetch ? 0U : 1U;
  Arrival page = tlb.access(map_.tlb_address(origin.address), false, at, now, counters_);
  return page.is_pending() ? page.ready : std::max(at, page.ready - tlb.hit_latency());
}

bool MemorySystem::is_translating(const Origin& origin) {
  return (origin.is_fetch ? itlb_ : dtlb_).is_pending(map_.tlb_address(origin.address));
}

// Data

/// Prefetchers are not shown the access, since all that they could ask for is the same page of zeros again.
Arrival MemorySystem::read_zero_page(Address address, bool is_on_wrong_path, Cycle at, Cycle now) {
  const Address physical = tables::AddressMap::in_zero_page(address);
  const bool is_speculative = is_on_wrong_path && fills_speculatively_;
  return is_speculative || agent_ != nullptr ? access_coherently(physical, false, is_speculative, at, now, nullptr)
                                             : l1d_.access(physical, false, at, now, counters_);
}

/// The further lines are accessed `core.split_penalty` cycles after the first.
Arrival MemorySystem::access_further_lines(const MemoryAccess& access, Arrival first, Cycle at, Cycle now) {
  ++counters_["core.split_accesses"];
  const tables::CacheShape& shape = l1d_.port().shape();
  for (tables::Line line = shape.line_of(access.address) + 1; line <= shape.line_of(access.last()); ++line)
    first = later(first, access_line<Build<Features::any>>(access, shape.address_of(line), at + split_penalty_, now));
  return first;
}

Arrival MemorySystem::access_coherently(Address address, bool write, bool is_speculative, Cycle at, Cycle now,
                                        const Origin* origin) {
  if (agent_ == nullptr) return l1d_.read_speculatively(address, at, now, counters_, origin);
  const Arrival hit{at + l1d_.hit_latency()};
  if (const std::optional<Cycle> ready = agent_->find_pending(address, write, now))
    return later(hit, {*ready, Cause::coherence});
  const Arrival owned = write ? agent_->ensure_owned(address, at, now, counters_) : hit;
  Arrival line = is_speculative ? l1d_.read_speculatively(address, at, now, counters_, origin)
                                : l1d_.access(address, write, at, now, counters_, origin);
  Arrival both = later(line, owned);
  both.has_missed = line.has_missed;
  both.found_prefetched = line.found_prefetched;
  return both;
}

// Pending answers

MemorySystem::Listener::Listener(MemorySystem& owner, CacheId id, Level& source) : memory(owner), cache(id) {
  source.add_upper(*this);
}

void MemorySystem::Listener::take(const Announcement& announcement, Cycle now) {
  News& news = memory.news_;
  news.has_code |= cache == CacheId::l1i || cache == CacheId::itlb;
  news.has_data_pages |= cache == CacheId::dtlb;
  if (cache == CacheId::l1d) {
    const auto blocks = static_cast<unsigned>((announcement.size + 63) / 64);
    news.data_lines |= low_bits(blocks) << announcement.address.value() / 64 % 64;
  }
  // On a chip, the announcement comes from outside `advance`.
  if (memory.agent_ != nullptr) memory.alarm_.set_by(now);
}

News MemorySystem::advance(Cycle now) {
  alarm_.clear();
  uncore_.advance(now);
  if (walker_ && walker_->advance(now)) {
    prefetches_.issue_translated(now);
    uncore_.notice_walks(now);
  }
  prefetches_.advance(now);
  run_prefetchers(now);
  alarm_.set_by(uncore_.inside().next_event());
  return std::exchange(news_, {});
}

bool MemorySystem::has_pending_fills() const {
  return std::ranges::any_of(std::array{&l1i_, &l1d_, &itlb_, &dtlb_}, &TimedCache::has_pending_fills) ||
         (l2tlb_ && l2tlb_->has_pending_fills()) || uncore_.inside().has_pending_fills();
}

bool MemorySystem::is_being_translated(const MemoryAccess& access) const {
  return dtlb_.is_pending(map_.tlb_address(access.address)) ||
         (splits_ && dtlb_.is_pending(map_.tlb_address(access.last())));
}

Arrival MemorySystem::arrival_of(const MemoryAccess& access, Cycle now) {
  const tables::CacheShape& shape = l1d_.port().shape();
  Arrival arrival{now};
  for (tables::Line line = shape.line_of(access.address);
       line <= shape.line_of(splits_ ? access.last() : access.address); ++line)
    arrival = later(arrival, l1d_.arrival_of(data_address(shape.address_of(line)), now));
  return arrival;
}

void MemorySystem::reset(Cycle now) {
  for (TimedCache* cache : {&l1i_, &l1d_, &itlb_, &dtlb_}) cache->reset();
  if (l2tlb_) l2tlb_->reset();
  if (walker_) walker_->reset();
  prefetches_.reset(now);
  news_ = {};
  // Whatever is restored next sets the alarm at the first call of `advance`.
  alarm_.clear();
  if (may_be_pending() || observer_ != nullptr) alarm_.set_by(now);
  uncore_.inside().reset(now);
}

}  // namespace tdsim::core
