#include "mshrs.hpp"

#include <utility>

namespace tdsim::core {

using tables::Line;

bool Mshrs::wait_for_fill(Line line, Cycle now, Arrival& arrival, uint64_t* late_prefetches) {
  const auto wait_for = [&](auto& fill, Cycle ready, Cause cause) {
    arrival.ready = ready;
    arrival.cause = cause;
    if (late_prefetches != nullptr && std::exchange(fill.is_unwanted_prefetch, false)) ++*late_prefetches;
  };
  const uint64_t set_bits = shape_.set_bits_mask();
  bool set_is_filling = false;
  for (Fill& fill : fills_) {
    set_is_filling |= fill.ready > now && ((fill.line ^ line) & set_bits) == 0;
    if (fill.line == line && fill.ready > arrival.ready) wait_for(fill, fill.ready, fill.cause);
  }
  for (PendingFill& fill : pending) {
    set_is_filling |= ((fill.line ^ line) & set_bits) == 0;
    if (fill.line == line) wait_for(fill, Cycle::never(), Cause::memory);
  }
  return set_is_filling;
}

void Mshrs::add(const PendingFill& fill) {
  pending.push_back(fill);
  count_held();
  last_fill_end_[fill.line & bucket_mask_] = Cycle::never();
}

PendingFill Mshrs::remove_pending(size_t index) {
  const PendingFill removed = pending[index];
  pending.erase(pending.begin() + static_cast<ptrdiff_t>(index));
  const auto is_in_bucket = [&](Line line) { return ((line ^ removed.line) & bucket_mask_) == 0; };
  Cycle& end = last_fill_end_[removed.line & bucket_mask_];
  if (std::ranges::any_of(pending, is_in_bucket, &PendingFill::line)) return removed;
  end = Cycle(0);
  for (const Fill& fill : fills_) end = is_in_bucket(fill.line) ? fill.ready : end;
  return removed;
}

Cycle Mshrs::remove(Line line) {
  const auto fill = std::ranges::find(fills_, line, &Fill::line);
  if (fill == fills_.end()) return Cycle(0);
  const Cycle ready = fill->ready;
  fills_.erase(fill);
  return ready;
}

void Mshrs::reset() {
  fills_.clear();
  pending.clear();
  last_fill_end_ = {};
}

}  // namespace tdsim::core
