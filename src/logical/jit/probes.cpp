#include "jit/probes.hpp"

#include <algorithm>
#include <utility>

namespace tdsim::logical::jit {
namespace {

void reset_filter(Filter& filter, const tables::CacheTable& cache) {
  filter.line_shift = cache.shape().line_shift;
  filter.set_mask = std::min(cache.sets(), Filter::most_sets) - 1;
  std::fill_n(filter.latest.begin(), filter.set_mask + 1, Filter::none);
  std::fill_n(filter.latest_written.begin(), filter.set_mask + 1, Filter::none);
}

void probe(Filter& filter, uint64_t*& queue, Address address, Use use) {
  const tables::Line line = address.value() >> filter.line_shift;
  const size_t set = line & filter.set_mask;
  if ((use == Use::write ? filter.latest_written : filter.latest)[set] == line) return;
  filter.latest[set] = line;
  filter.latest_written[set] = use == Use::write ? line : Filter::none;
  *queue++ = static_cast<uint64_t>(use) << use_shift | line;
}

}  // namespace

void Probes::reset(const tables::Tables& tables) {
  reset_filter(l1i, *tables.l1i);
  reset_filter(l1d, *tables.l1d);
  reset_filter(itlb, *tables.itlb);
  reset_filter(dtlb, *tables.dtlb);
  lines.next = lines.events.data();
  code_pages.next = code_pages.events.data();
  data_pages.next = data_pages.events.data();
  transfers.next = transfers.events.data();
}

void Probes::observe(const Step& step) {
  if (!step.was_fetched()) return;
  probe(itlb, code_pages.next, step.pc, Use::read);
  probe(l1i, lines.next, step.pc, Use::fetch);
  if (step.accessed_memory()) {
    probe(dtlb, data_pages.next, step.outcome.address, Use::read);
    probe(l1d, lines.next, step.outcome.address, step.wrote_memory() ? Use::write : Use::read);
    ++data_accesses;
  }
  if (isa::is_transfer(step.instruction.kind)) {
    *transfers.next++ = {tables::Transfer::site_of(step.pc, step.instruction), step.outcome.next_pc};
  }
}

void Probes::drain(Warmer& warmer) {
  for (const uint64_t event : lines.take()) {
    const auto use = static_cast<Use>(event >> use_shift);
    const tables::Line line = event & low_bits(use_shift);
    if (use == Use::fetch) {
      warmer.fetch_line(line);
    } else {
      warmer.access_line(line, use == Use::write);
    }
  }
  for (const tables::Line page : code_pages.take()) warmer.fetch_page(page);
  for (const tables::Line page : data_pages.take()) warmer.access_page(page);
  warmer.follow(transfers.take());
  warmer.count(0, std::exchange(data_accesses, 0));
}

}  // namespace tdsim::logical::jit
