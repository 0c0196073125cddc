#include "jit/data_side.hpp"

#include <algorithm>
#include <utility>

#include "tdsim/logical/shadow_rule.hpp"

namespace tdsim::logical::jit {

using tables::CacheAccess;
using tables::Line;

void DataSide::attach(tables::Tables& tables, bool may_shadow) {
  tables_ = &tables;
  line_shift = tables.l1d->shape().line_shift;
  is_shadowed_ = may_shadow && has_shadow_l1(tables);
  if (!is_shadowed_) return;
  hints.fill(no_hint);
  page_shift_ = tables.dtlb->shape().line_shift - line_shift;
  l2_shift_ = tables.l2->shape().line_shift - line_shift;
}

void DataSide::acquire() {
  if (!is_shadowed_) return;
  cache.acquire(*tables_->l1d);
  tlb_.acquire(*tables_->dtlb);
  for (uint32_t slot = 0; slot < cache.size(); ++slot) reset_link(slot);
  for (size_t page_slot = 0; page_slot < tlb_.size(); ++page_slot) reset_link(head_of(page_slot));
  tlb_.last_use[ShadowL1::no_slot] = 0;
}

void DataSide::release() {
  if (!is_shadowed_) return;
  for (size_t page_slot = 0; page_slot < tlb_.size(); ++page_slot) update_page_timestamp(page_slot);
  for (size_t slot = 0; slot < cache.size(); ++slot) hint_for(cache.lines[slot]) = no_hint;
  cache.release();
  tlb_.release();
}

void DataSide::access(Address address, bool write, Timestamp now) {
  const Line line = address.value() >> line_shift;
  size_t slot = line + hint_for(line);
  if (slot >= ShadowL1::slot_count) slot = resolve_slot(line, *this, now);
  cache.last_use[slot] = now;
  if (write) cache.dirty[slot] = true;
}

[[gnu::always_inline]] inline void DataSide::queue_miss(Line line, Line victim, bool writes_back) {
  ++totals_.data_misses;
  totals_.writebacks += writes_back ? 1U : 0U;
  l2_queue_.add_if(writes_back, CacheAccess{victim >> l2_shift_, true}.request().key);
  l2_queue_.add(CacheAccess{line >> l2_shift_}.request().key);
}

/// Moves a cache slot to a page's list. The page that it leaves inherits its timestamp, which would otherwise be lost.
[[gnu::always_inline]] inline void DataSide::move_to_page(uint32_t slot, size_t page_slot) {
  const Link old = links_[slot];
  tlb_.last_use[old.page_slot] = std::max(tlb_.last_use[old.page_slot], cache.last_use[slot]);
  links_[old.previous].next = old.next;
  links_[old.next].previous = old.previous;

  const uint32_t first = std::exchange(links_[head_of(page_slot)].next, slot);
  links_[first].previous = slot;
  links_[slot] = {head_of(page_slot), first, static_cast<uint32_t>(page_slot)};
}

/// Makes a node a list by itself, without updating its neighbours.
void DataSide::reset_link(uint32_t node) { links_[node] = {node, node, ShadowL1::no_slot}; }

[[gnu::always_inline]] inline size_t DataSide::find_or_fill_line(Line line, Timestamp now) {
  size_t slot = cache.find(line);
  if (cache.lines[slot] == line) return slot;
  if (!cache.is_lru()) slot = choose_victim(line, now);
  const Line victim = std::exchange(cache.lines[slot], line);
  hint_for(victim) = no_hint;
  queue_miss(line, victim, std::exchange(cache.dirty[slot], false));
  return slot;
}

size_t DataSide::resolve_slot(Line line, DataSide& self, Timestamp now) {
  const Line page = line >> self.page_shift_;
  size_t page_slot = self.page_slot_guesses_[page % self.page_slot_guesses_.size()];
  if (self.tlb_.lines[page_slot] != page) [[unlikely]]
    page_slot = self.find_or_fill_page(page, now);

  const size_t slot = self.find_or_fill_line(line, now);
  self.move_to_page(static_cast<uint32_t>(slot), page_slot);
  self.tlb_.last_use[page_slot] = now;
  self.hint_for(line) = slot - line;
  return slot;
}

size_t DataSide::choose_victim(Line line, Timestamp now) { return cache.choose_victim(line, now); }

size_t DataSide::find_or_fill_page(Line page, Timestamp now) {
  size_t page_slot = tlb_.find(page);
  if (tlb_.lines[page_slot] != page) {
    ++totals_.data_page_misses;
    page_slot = evict_page(page, page_slot, now);
    tlb_.lines[page_slot] = page;
  }
  page_slot_guesses_[page % page_slot_guesses_.size()] = static_cast<uint16_t>(page_slot);
  return page_slot;
}

/// Chooses a victim in the TLB, clears the hints of its lines, and returns its slot.
size_t DataSide::evict_page(Line page, size_t oldest, Timestamp now) {
  size_t victim = oldest;
  if (tlb_.is_lru()) {
    // A page's own timestamp is only a lower bound. Update the oldest page's until it is still the oldest afterwards.
    while (update_page_timestamp(victim)) {
      if (const size_t candidate = std::exchange(victim, tlb_.find(page)); candidate == victim) break;
    }
  } else {
    for (size_t way = 0; way < tlb_.ways(); ++way) update_page_timestamp(tlb_.first_slot_for(page) + way);
    victim = tlb_.choose_victim(page, now);
  }
  for (uint32_t slot = links_[head_of(victim)].next; slot != head_of(victim);) {
    hint_for(cache.lines[slot]) = no_hint;
    reset_link(std::exchange(slot, links_[slot].next));
  }
  reset_link(head_of(victim));
  return victim;
}

/// Raises a page's timestamp to the latest of its lines', and returns whether it changed.
bool DataSide::update_page_timestamp(size_t page_slot) {
  Timestamp latest = tlb_.last_use[page_slot];
  for (uint32_t slot = links_[head_of(page_slot)].next; slot != head_of(page_slot); slot = links_[slot].next) {
    latest = std::max(latest, cache.last_use[slot]);
  }
  return std::exchange(tlb_.last_use[page_slot], latest) != latest;
}

}  // namespace tdsim::logical::jit
