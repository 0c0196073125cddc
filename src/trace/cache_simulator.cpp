#include "cache_simulator.hpp"

#include <algorithm>
#include <cstring>

#include "tdsim/support/error.hpp"
#include "tdsim/support/quantities.hpp"

namespace tdsim::trace {
namespace {

Address first_folded(const machine::Machine& machine) {
  const unsigned line_bits =
      tables::way_state_shift - tables::way_line_shift - (machine.paging.exists() ? tables::AddressMap::zone_bits : 0);
  return Address(std::min({machine.l1i.line, machine.l1d.line, machine.itlb.page, machine.dtlb.page})
                 << (line_bits - 1));
}

unsigned zone_shift_for(const machine::Machine& machine) {
  uint64_t zone = 16 << 20;
  for (const machine::Cache& cache : {machine.l1i, machine.l1d, machine.l2, machine.l3, machine.itlb.as_cache(),
                                      machine.dtlb.as_cache(), machine.l2tlb.as_cache()})
    zone = std::max(zone, std::bit_ceil(cache.size / cache.ways));
  return static_cast<unsigned>(std::countr_zero(zone));
}

}  // namespace

CacheSimulator::CacheSimulator(const machine::Machine& machine, Compatibility compatibility)
    : tables_(machine),
      hierarchy_(tables_, counters_),
      folds_from_(first_folded(machine)),
      zone_shift_(zone_shift_for(machine)) {
  if (compatibility == Compatibility::dinero) hierarchy_.read_before_writing_back();
}

void CacheSimulator::simulate(const Batch& batch) {
  if (batch.size() == 0) return;
  if (batch.is_warm_up() && !batch.sizes.empty()) return warm_up(batch);
  batch.sizes.empty() ? simulate_records<false>(batch) : simulate_records<true>(batch);
  uint32_t fetches = 0;
  uint32_t accesses = 0;
  for (const Kind kind : batch.kinds) {
    fetches += kind == Kind::fetch ? 1 : 0;
    accesses += kind <= Kind::store ? 1 : 0;
  }
  counters_["instructions"] += fetches;
  counters_["l1i.accesses"] += fetches;
  counters_["l1d.accesses"] += accesses - fetches;
  counters_["dtlb.accesses"] += accesses - fetches;
}

/// In a warm-up, a load's size is that of the largest cache that would have written its line back since the last store.
/// If this L1D is no larger, the line's dirty bit moves down to the L2.
void CacheSimulator::warm_up(const Batch& batch) {
  tables::CacheTable& cache = *tables_.l1d;
  const uint64_t capacity = cache.shape().address_of(cache.sets() * cache.shape().ways).value();
  for (size_t index = 0; index < batch.size(); ++index) {
    const Kind kind = batch.kinds[index];
    simulate_record(kind, batch.addresses[index], kind == Kind::load ? 0 : batch.sizes[index], {});
    if (kind != Kind::load || batch.sizes[index] < capacity) continue;
    const Address address = tables_.address_map.physical(folded(batch.addresses[index]));
    tables::Way* way = cache.way_of(cache.shape().line_of(address));
    if (way == nullptr || (std::exchange(*way, *way & ~tables::dirty_way) & tables::dirty_way) == 0) continue;
    if (tables::Way* below = tables_.l2 ? tables_.l2->way_of(tables_.l2->shape().line_of(address)) : nullptr)
      *below |= tables::dirty_way;
  }
}

void CacheSimulator::write_back_all() { maintain(Kind::copy_back, {}, 0); }

machine::Counters CacheSimulator::take_counters() {
  tables_.add_plugin_counts_to(counters_);
  tables_.clear_plugin_counts();
  counters_["itlb.accesses"] = counters_["l1i.accesses"];
  return std::exchange(counters_, {});
}

/// Most records hit the most recently used line and page of their sets, and change nothing. One filter, indexed by
/// kind, finds those, since the host would mispredict a branch on the kind.
template <bool HasSizes>
void CacheSimulator::simulate_records(const Batch& batch) {
  struct HitFilter {
    tables::LatestLines lines;
    tables::LatestLines pages;
    uint64_t line;
    Address address_limit;  ///< Only lower addresses are filtered. With 0, every record is simulated.
  };
  const auto filter_for = [](const tables::CacheTable& cache, const tables::CacheTable& tlb, Address address_limit) {
    return HitFilter{tables::LatestLines(cache), tables::LatestLines(tlb), cache.shape().address_of(1).value(),
                     address_limit};
  };
  const bool prefetches =
      tables_.has_memory_plugins() || tables_.l1d_prefetcher || tables_.l2_prefetcher || tables_.l3_prefetcher;
  const Address limit = tables_.topology.is_plain ? folds_from_ : Address(0);
  const HitFilter data = filter_for(*tables_.l1d, *tables_.dtlb, limit);
  const HitFilter never = filter_for(*tables_.l1d, *tables_.dtlb, Address(0));
  const std::array filters{filter_for(*tables_.l1i, *tables_.itlb, limit), data, data, never, never};

  const Kind* const kinds = batch.kinds.data();
  const Address* const addresses = batch.addresses.data();
  for (const uint32_t index : without_repeats<HasSizes>(batch)) {
    const Kind kind = kinds[index];
    const Address address = addresses[index];
    const uint64_t size = HasSizes ? batch.sizes[index] : 0;
    const HitFilter& filter = filters[static_cast<size_t>(kind)];
    if (address < filter.address_limit && (!HasSizes || (address.value() & (filter.line - 1)) + size <= filter.line) &&
        filter.lines.include(address, kind == Kind::store) && filter.pages.include(address, false)) [[likely]]
      continue;
    if (prefetches) scan_for_pc(batch, index);
    if (!HasSizes && address < filter.address_limit) {
      access_line(kind, address, false, {});
    } else {
      simulate_record(kind, address, size, pc_);
    }
  }
  if (prefetches) scan_for_pc(batch, batch.size());
  pc_scan_index_ = 0;
}

/// The indices of the records, without the fetches that stay in the line of the previous fetch. The loop has no branch:
/// it always writes the index, and advances only to keep it.
template <bool HasSizes>
std::span<const uint32_t> CacheSimulator::without_repeats(const Batch& batch) {
  kept_indices_.resize(std::max(kept_indices_.size(), batch.size() + 1));
  const uint64_t line = std::min(tables_.l1i->shape().address_of(1), tables_.itlb->shape().address_of(1)).value();
  const std::span kinds(batch.kinds);
  const Address* const addresses = batch.addresses.data();
  uint32_t* next = kept_indices_.data();
  const auto first_fetch = static_cast<size_t>(std::ranges::find(kinds, Kind::fetch) - kinds.begin());
  // The complement is in another line, so the first fetch is kept.
  uint64_t last_fetch = first_fetch == kinds.size() ? 0 : ~addresses[first_fetch].value();
  // An invalidation may remove the line that was just fetched, so a batch that has one keeps every record.
  const uint64_t keep_threshold =
      std::memchr(kinds.data(), static_cast<int>(Kind::invalidate), kinds.size()) != nullptr ? 0 : line;
  for (uint32_t index = 0; index < kinds.size(); ++index) {
    const auto kind = static_cast<uint64_t>(kinds[index]);
    const uint64_t first = addresses[index].value();
    const uint64_t last = HasSizes ? first + std::max<uint64_t>(batch.sizes[index], 1) - 1 : first;
    // The XORs reach `line` if the access leaves the latest fetch's line, and the product does unless it is a fetch.
    *next = index;
    next += ((first ^ last_fetch) | (last ^ last_fetch) | kind * line) >= keep_threshold ? 1 : 0;
    last_fetch = choose_if_equal(kind, static_cast<uint64_t>(Kind::fetch), last, last_fetch);
  }
  return {kept_indices_.data(), next};
}

void CacheSimulator::scan_for_pc(const Batch& batch, size_t end) {
  for (; pc_scan_index_ < end; ++pc_scan_index_)
    pc_ = batch.kinds[pc_scan_index_] == Kind::fetch ? batch.addresses[pc_scan_index_] : pc_;
}

void CacheSimulator::simulate_record(Kind kind, Address address, uint64_t size, Address pc) {
  if (kind > Kind::store) return maintain(kind, address, size);
  const uint64_t line = (kind == Kind::fetch ? tables_.l1i : tables_.l1d)->shape().address_of(1).value();
  while (true) {
    const uint64_t rest_of_line = line - (address.value() & (line - 1));
    access_line(kind, folded(address), rest_of_line == line && size >= line, pc);
    if (size <= rest_of_line) return;
    address += rest_of_line;
    size -= rest_of_line;
    ++(kind == Kind::fetch ? counters_["l1i.accesses"] : counters_["l1d.accesses"]);
    counters_["dtlb.accesses"] += kind == Kind::fetch ? 0U : 1U;
  }
}

void CacheSimulator::access_line(Kind kind, Address address, bool covers_line, Address pc) {
  if (kind == Kind::fetch) return hierarchy_.fetch(address);
  hierarchy_.set_pc(pc);
  hierarchy_.access({tables::DataAccess::hash_of(pc), address, kind == Kind::store},
                    kind == Kind::store && covers_line);
}

void CacheSimulator::maintain(Kind kind, Address address, uint64_t size) {
  const Address begin = size == 0 ? Address(0) : folded(address);
  const Address end = size == 0 ? Address::never() : begin + size;
  kind == Kind::copy_back ? hierarchy_.write_back(begin, end) : hierarchy_.invalidate(begin, end);
}

Address CacheSimulator::folded(Address address) {
  if (address < folds_from_) [[likely]]
    return address;
  const uint64_t zone = zones_.try_emplace(address.value() >> zone_shift_, zones_.size()).first->second;
  if (zone >= folds_from_.value() >> zone_shift_) {
    throw Error("the trace has high addresses in more than {} separate zones of {}; give longer lines or smaller pages",
                format_grouped(zone), format_size(uint64_t{1} << zone_shift_));
  }
  return folds_from_ + (zone << zone_shift_ | (address.value() & low_bits(zone_shift_)));
}

}  // namespace tdsim::trace
