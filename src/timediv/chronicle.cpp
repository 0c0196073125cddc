#include "tdsim/timediv/chronicle.hpp"

#include <functional>
#include <utility>

#include "tdsim/support/bits.hpp"

namespace tdsim::timediv {

void Series::add(uint64_t distance, const machine::Counters& piece) {
  Step step{};
  std::ranges::transform(counters, step.begin(), [&piece](machine::Counter counter) { return piece[counter]; });
  add(distance, step);
}

void Series::add(const Series& other) {
  for (size_t index = 0; index < other.steps_.size(); ++index) add(index * other.length_, other.steps_[index]);
}

void Series::add(uint64_t distance, const Step& step) {
  if (is_blank(step)) return;
  if (length_at(distance) > length_) {
    const Series shorter = std::exchange(*this, {});
    length_ = length_at(distance);
    add(shorter);
  }
  steps_.resize(std::max(steps_.size(), distance / length_ + 1));
  Step& sum = steps_[distance / length_];
  std::ranges::transform(sum, step, sum.begin(), std::plus());
}

void Dumps::add(const machine::Counters& piece, std::span<const core::CountedMarker> markers) {
  for (core::CountedMarker next : markers) {
    if (!guest::is_about_statistics(next.marker) || dumps_ > most) continue;
    const bool only_resets = next.marker == guest::Marker::reset;
    if (only_resets && !markers_.empty() && markers_.back().marker == guest::Marker::reset) markers_.pop_back();
    next.counters += total_;
    markers_.push_back(next);
    dumps_ += only_resets ? 0 : 1;
  }
  total_ += piece;
}

std::vector<machine::Counters> Dumps::blocks() const {
  std::vector<machine::Counters> blocks;
  machine::Counters at_reset;
  for (const auto& [marker, counters] : markers_) {
    if (marker != guest::Marker::reset) blocks.push_back(counters - at_reset);
    if (marker != guest::Marker::dump) at_reset = counters;
  }
  return blocks;
}

void CodeProfile::add(const core::Stays& stays) {
  if (!stays.closed.empty()) begin_with(stays.closed.front().jump);
  for (const auto& [jump, cycles] : stays.closed) charge(jump, cycles);
  open_ += stays.open;
}

void CodeProfile::add(const CodeProfile& later) {
  if (later.first_ != Address(0)) begin_with(later.first_);
  for (const auto& [jump, cycles] : later.entries()) charge(jump, cycles);
  open_ += later.open_;
}

std::vector<CodeProfile::Entry> CodeProfile::entries() const {
  std::vector<Entry> all = table_;
  std::erase_if(all, [](const Entry& entry) { return entry.second == 0; });
  std::ranges::sort(all, std::less(), &Entry::first);
  return all;
}

void CodeProfile::begin_with(Address jump) {
  if (first_ == Address(0)) first_ = jump;
  charge(jump, std::exchange(open_, 0));
}

void CodeProfile::charge(Address jump, uint64_t cycles) {
  if (2 * used_ >= table_.size()) [[unlikely]] {
    const std::vector<Entry> old = std::exchange(table_, std::vector<Entry>(std::max<size_t>(512, 2 * table_.size())));
    used_ = 0;
    for (const Entry& entry : old) charge(entry.first, entry.second);
  }
  const size_t mask = table_.size() - 1;
  size_t place = mix(jump.value(), 0) & mask;
  while (table_[place].first != jump && table_[place].second != 0) place = (place + 1) & mask;
  used_ += table_[place].second == 0 && cycles != 0 ? 1U : 0U;
  table_[place] = {jump, table_[place].second + cycles};
}

}  // namespace tdsim::timediv
