#include "jit/mirror.hpp"

#include <algorithm>

namespace tdsim::logical::jit {

void Mirror::take_over(tables::CacheTable& table) {
  table_ = &table;
  set_mask_ = table.sets() - 1;
  ways_ = table.words_per_set();
  evicts_oldest_ = table.promise() == tables::Promise::order_of_use;
  const std::span<tables::Way> ways = table.state();
  for (size_t slot = 0; slot < ways.size(); ++slot) {
    const std::optional<tables::CacheAccess> content = tables::CacheTable::content_of(ways[slot]);
    lines[slot] = content ? content->line : no_line;
    dirty[slot] = content && content->write;
    used[slot] = first_stamp - 1 - slot;
  }
  // Under LRU the table hears of no miss, so in the end it is filled afresh.
  if (evicts_oldest_) std::ranges::fill(ways, 0);
  reported_.assign(table.sets(), evicts_oldest_ ? 0 : first_stamp);
}

void Mirror::hand_back() {
  for (size_t set = 0; set <= set_mask_; ++set) report_hits(set);
}

void Mirror::report_hits(size_t set) {
  order_.clear();
  for (size_t slot = set * ways_; slot < (set + 1) * ways_; ++slot) {
    if (lines[slot] != no_line && used[slot] >= reported_[set]) order_.push_back(slot);
  }
  std::ranges::sort(order_, {}, [this](size_t slot) { return used[slot]; });
  for (const size_t slot : order_) table_->ask(tables::CacheAccess{lines[slot], dirty[slot]}.question());
}

size_t Mirror::ask_for_slot(tables::Line line, Stamp now) {
  report_hits(line & set_mask_);
  reported_[line & set_mask_] = now;
  const tables::CacheAnswer answer{table_->ask(tables::CacheAccess{.line = line, .names_victim = true}.question())};
  size_t slot = first_slot_for(line);
  while (lines[slot] != (answer.evicts() ? answer.victim() : no_line)) ++slot;
  return slot;
}

}  // namespace tdsim::logical::jit
