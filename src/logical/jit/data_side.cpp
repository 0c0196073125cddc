#include "jit/data_side.hpp"

#include <algorithm>
#include <utility>

namespace tdsim::logical::jit {

using tables::CacheAccess;
using tables::Line;

void DataSide::attach(tables::Tables& tables) {
  tables_ = &tables;
  line_shift = tables.l1d->shape().line_shift;
  const auto is_plain = [](const auto* table) { return (*table)->promise() != tables::Promise::none; };
  is_mirrored_ = tables.l2 && !tables.l3 && !tables.l2tlb && !tables.rows && !tables.l1d_prefetcher &&
                 !tables.l2_prefetcher && tables.fetch_source == machine::FetchSource::l2 &&
                 tables.dtlb->shape().line_shift >= line_shift &&
                 std::ranges::all_of(std::array{&tables.l1i, &tables.l1d, &tables.itlb, &tables.dtlb}, is_plain) &&
                 Mirror::can_hold(*tables.l1d) && Mirror::can_hold(*tables.dtlb);
  if (!is_mirrored_) return;
  hints.fill(no_hint);
  page_shift_ = tables.dtlb->shape().line_shift - line_shift;
  second_level_shift_ = tables.l2->shape().line_shift - line_shift;
}

void DataSide::take_over() {
  if (!is_mirrored_) return;
  cache.take_over(*tables_->l1d);
  tlb_.take_over(*tables_->dtlb);
  for (uint32_t slot = 0; slot < cache.size(); ++slot) unlink(slot);
  for (size_t page_slot = 0; page_slot < tlb_.size(); ++page_slot) unlink(head_of(page_slot));
  tlb_.used[Mirror::no_slot] = 0;
}

void DataSide::hand_back() {
  if (!is_mirrored_) return;
  for (size_t page_slot = 0; page_slot < tlb_.size(); ++page_slot) stamp_page(page_slot);
  for (size_t slot = 0; slot < cache.size(); ++slot) hint_for(cache.lines[slot]) = no_hint;
  cache.hand_back();
  tlb_.hand_back();
}

void DataSide::access(Address address, bool write, Stamp now) {
  const Line line = address.value() >> line_shift;
  size_t slot = line + hint_for(line);
  if (slot >= Mirror::slot_count) slot = place(line, *this, now);
  cache.used[slot] = now;
  if (write) cache.dirty[slot] = true;
}

[[gnu::always_inline]] inline void DataSide::request(Line line, Line victim, bool writes_back) {
  ++totals_.data_misses;
  totals_.writebacks += writes_back ? 1U : 0U;
  second_level_.add_if(writes_back, CacheAccess{victim >> second_level_shift_, true}.question().key);
  second_level_.add(CacheAccess{line >> second_level_shift_}.question().key);
}

[[gnu::always_inline]] inline void DataSide::move_to_page(uint32_t slot, size_t page_slot) {
  const Link old = links_[slot];
  tlb_.used[old.page_slot] = std::max(tlb_.used[old.page_slot], cache.used[slot]);
  links_[old.previous].next = old.next;
  links_[old.next].previous = old.previous;

  const uint32_t first = std::exchange(links_[head_of(page_slot)].next, slot);
  links_[first].previous = slot;
  links_[slot] = {head_of(page_slot), first, static_cast<uint32_t>(page_slot)};
}

/// Makes it a ring by itself.
void DataSide::unlink(uint32_t node) { links_[node] = {node, node, Mirror::no_slot}; }

[[gnu::always_inline]] inline size_t DataSide::place_line(Line line, Stamp now) {
  size_t slot = cache.find(line);
  if (cache.lines[slot] == line) return slot;
  if (!cache.evicts_oldest()) slot = ask_for_slot(line, now);
  const Line victim = std::exchange(cache.lines[slot], line);
  hint_for(victim) = no_hint;
  request(line, victim, std::exchange(cache.dirty[slot], false));
  return slot;
}

size_t DataSide::place(Line line, DataSide& self, Stamp now) {
  const Line page = line >> self.page_shift_;
  size_t page_slot = self.likely_slots_[page % self.likely_slots_.size()];
  if (self.tlb_.lines[page_slot] != page) [[unlikely]]
    page_slot = self.place_page(page, now);

  const size_t slot = self.place_line(line, now);
  self.move_to_page(static_cast<uint32_t>(slot), page_slot);
  self.tlb_.used[page_slot] = now;
  self.hint_for(line) = slot - line;
  return slot;
}

size_t DataSide::ask_for_slot(Line line, Stamp now) { return cache.ask_for_slot(line, now); }

size_t DataSide::place_page(Line page, Stamp now) {
  size_t page_slot = tlb_.find(page);
  if (tlb_.lines[page_slot] != page) {
    ++totals_.data_page_misses;
    page_slot = evict_page(page, page_slot, now);
    tlb_.lines[page_slot] = page;
  }
  likely_slots_[page % likely_slots_.size()] = static_cast<uint16_t>(page_slot);
  return page_slot;
}

size_t DataSide::evict_page(Line page, size_t oldest, Stamp now) {
  size_t victim = oldest;
  if (tlb_.evicts_oldest()) {
    // Pages can only be younger than they seem.
    while (stamp_page(victim)) {
      if (const size_t seemed = std::exchange(victim, tlb_.find(page)); seemed == victim) break;
    }
  } else {
    for (size_t way = 0; way < tlb_.ways(); ++way) stamp_page(tlb_.first_slot_for(page) + way);
    victim = tlb_.ask_for_slot(page, now);
  }
  for (uint32_t slot = links_[head_of(victim)].next; slot != head_of(victim);) {
    hint_for(cache.lines[slot]) = no_hint;
    unlink(std::exchange(slot, links_[slot].next));
  }
  unlink(head_of(victim));
  return victim;
}

/// Tells whether its lines made it younger.
bool DataSide::stamp_page(size_t page_slot) {
  Stamp latest = tlb_.used[page_slot];
  for (uint32_t slot = links_[head_of(page_slot)].next; slot != head_of(page_slot); slot = links_[slot].next) {
    latest = std::max(latest, cache.used[slot]);
  }
  return std::exchange(tlb_.used[page_slot], latest) != latest;
}

}  // namespace tdsim::logical::jit
