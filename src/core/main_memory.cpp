#include "main_memory.hpp"

#include <algorithm>

namespace tdsim::core {

/// A controller drains its writes in batches, row by row, so here they take the bus and leave the rows alone.
Arrival MainMemory::serve(const Request& request) {
  if (request.errand == Errand::confirm) return {request.at};
  if (request.errand == Errand::write_back)
    return {settings_.burst == 0 ? request.at : take_bus(request.at, request.now)};

  const Cycle begins = rows_ != nullptr ? open_row(request) : request.at;
  const uint64_t time = settings_.time_to_read(request.size);
  if (settings_.burst == 0) return {begins + time, Cause::memory};
  return {take_bus(begins + (time - std::min(time, settings_.burst)), request.now), Cause::memory};
}

Cycle MainMemory::open_row(const Request& request) {
  const auto& rows = static_cast<const tables::OpenRows&>(rows_->table());
  const tables::Question question = rows.opening(request.address);
  const uint64_t misses = rows_->ask(question);
  ++request.counters["memory.reads"];
  request.counters["memory.row_misses"] += misses;
  Cycle& open = rows_open_[rows.set_of(question)];
  return open = std::max(open, request.at) + misses * settings_.row_miss_latency;
}

/// Takes the first gap that is long enough, and returns when the burst ends.
Cycle MainMemory::take_bus(Cycle earliest, Cycle now) {
  drop_finished_bursts(now);
  auto next = bursts_.begin();
  for (; next != bursts_.end() && next->begin < earliest + settings_.burst; ++next)
    earliest = std::max(earliest, next->end);
  const Cycle end = earliest + settings_.burst;

  const bool joins_previous = next != bursts_.begin() && next[-1].end == earliest;
  const auto taken = joins_previous ? next - 1 : bursts_.insert(next, {earliest, end});
  taken->end = end;
  if (taken + 1 != bursts_.end() && taken[1].begin == end) {
    taken->end = taken[1].end;
    bursts_.erase(taken + 1);
  }
  return end;
}

void MainMemory::drop_finished_bursts(Cycle now) {
  bursts_.erase(bursts_.begin(), std::ranges::find_if(bursts_, [now](const Bursts& one) { return one.end > now; }));
}

void MainMemory::reset() {
  std::ranges::fill(rows_open_, Cycle(0));
  bursts_.clear();
}

}  // namespace tdsim::core
