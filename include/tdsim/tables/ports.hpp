// The tables as the core sees them.
//
// Within a segment, an access that repeats the latest one to its set is filtered out here and not recorded: whatever
// the table held when the segment began, that access hits and changes nothing.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "tdsim/tables/port.hpp"
#include "tdsim/tables/tables.hpp"

namespace tdsim::tables {

/// The size of a port's filter of repeated accesses. In a larger table several sets share a filter entry, which only
/// makes fewer accesses count as repeats. A larger filter would take longer to clear for each segment.
inline constexpr size_t max_remembered_sets = 512;

class CachePort final : public Port {
 public:
  explicit CachePort(CacheTable& cache, std::vector<Port*>* list = nullptr)
      : Port(cache, list),
        cache_(cache),
        shape_(cache.shape()),
        set_mask_(shape_.set_bits_mask() % max_remembered_sets),
        disable_mask_(cache.traits() == ReplacementTraits::none ? none : 0),
        may_hide_prefetch_(!cache.stat_bits.empty() || cache.has_prefetches) {}

  CacheTable& cache() const { return cache_; }
  const CacheShape& shape() const { return shape_; }

  /// Whether the set's latest access was to this line and, if this access is a write, was a write too.
  bool repeats(Line line, bool write) const {
    return (latest_[line & set_mask_] | (write ? 0U : 1U)) == (line << 1 | 1);
  }

  [[gnu::always_inline]] CacheResponse access(const CacheAccess& access, uint64_t context = 0) {
    if (repeats(access.line, access.write)) return {};
    const CacheResponse response{ask({access.request().key, context})};
    // After a demand, or a speculative read that hit an ordinary line, a repeat is a plain hit. Any other speculative
    // read, and a prefetch that fills, may have reordered the set, so the filter entry is dropped.
    uint64_t& latest = latest_[access.line & set_mask_];
    if (access.purpose == Purpose::demand ||
        (access.purpose == Purpose::speculative && response.bits == 0 && !may_hide_prefetch_)) {
      latest = access.line << 1 | (access.write ? 1U : 0U) | disable_mask_;
    } else if (access.purpose == Purpose::speculative || (access.purpose == Purpose::prefetch && !response.hit())) {
      latest = none;
    }
    return response;
  }

  /// Makes an access that may take the line away: an `extract` or an `invalidate`.
  CacheResponse remove(Line line, Purpose purpose, uint64_t context = 0) {
    forget(line);
    return {ask({CacheAccess{.line = line, .purpose = purpose}.request().key, context})};
  }

  /// Call if a line is changed other than through this port.
  void forget(Line line) { latest_[line & set_mask_] = none; }
  void forget_repeats() override { std::fill_n(latest_.begin(), set_mask_ + 1, none); }

 private:
  static constexpr uint64_t none = ~uint64_t{0};

  CacheTable& cache_;
  CacheShape shape_;
  size_t set_mask_;
  uint64_t disable_mask_;  ///< All ones, which disables the filter, if the policy has no traits.
  /// Whether lines may be flagged as prefetched. A speculative read does not report that flag, so the demand that
  /// follows it must still reach the table.
  bool may_hide_prefetch_;
  std::array<uint64_t, max_remembered_sets> latest_{};  ///< The line << 1, plus 1 for a write.
};

/// Remembers the latest training of each BTB set, and so filters out lookups of that branch and repeats of the
/// training.
class TargetPort final : public Port {
 public:
  explicit TargetPort(TargetBuffer& targets, std::vector<Port*>* list = nullptr)
      : Port(targets, list), set_mask_(std::min(targets.sets(), max_remembered_sets) - 1) {}

  Address predict(Address pc) {
    const Training& latest = latest_[pc.value() >> 1 & set_mask_];
    return latest.pc == pc ? latest.target : Address(ask(TargetBuffer::lookup(pc)));
  }

  void train(Address pc, Address target) {
    Training& latest = latest_[pc.value() >> 1 & set_mask_];
    if (latest.pc == pc && latest.target == target) return;
    latest = {pc, target};
    ask(TargetBuffer::training(pc, target));
  }

  void forget_repeats() override { std::fill_n(latest_.begin(), set_mask_ + 1, Training{}); }

 private:
  struct Training {
    Address pc;
    Address target;
  };
  size_t set_mask_;
  std::array<Training, max_remembered_sets> latest_{};
};

/// Caches the store sets that it has looked up, until a request changes them or the segment ends.
class StoreSetPort final : public Port {
 public:
  explicit StoreSetPort(StoreSets& sets, std::vector<Port*>* list = nullptr)
      : Port(sets, list), sets_(sets), cached_(sets.state().size()) {}

  StoreSet set_of(Address pc) {
    const size_t index = sets_.index_of(pc);
    if (cached_[index] == unknown) cached_[index] = static_cast<StoreSet>(ask(StoreSets::lookup(index)));
    return cached_[index];
  }

  void unite(Address load, Address store) {
    ask(StoreSets::uniting(sets_.index_of(load), sets_.index_of(store)));
    cached_[sets_.index_of(load)] = cached_[sets_.index_of(store)] = unknown;
  }

  void clear() {
    ask(StoreSets::clearing());
    std::ranges::fill(cached_, 0);
  }

  void forget_repeats() override { std::ranges::fill(cached_, unknown); }

 private:
  static constexpr StoreSet unknown = 0xffff;

  const StoreSets& sets_;
  std::vector<StoreSet> cached_;
};

class Ports {
  // These come first, since the ports are constructed from them.
  Tables& tables_;
  std::vector<Port*> all_;

  Port* port_of(const Table* table) const;
  template <class P, class T>
  std::optional<P> port_if_any(const std::unique_ptr<T>& table) {
    return table ? std::optional<P>(std::in_place, *table, &all_) : std::optional<P>();
  }

 public:
  /// Throws std::logic_error unless each table has a port below, in the same order.
  explicit Ports(Tables& tables);

  /// Returns the ports in the order of `Tables::all`.
  std::span<Port* const> all() const { return all_; }
  const Tables& tables() const { return tables_; }
  const Topology& topology() const { return tables_.topology; }
  /// These return null if the machine lacks the table.
  CachePort* cache(CacheId id);
  Port* prefetcher_of(CacheId id);

  /// Call whenever anything but these ports may have changed the tables.
  void begin_segment(bool recording);

  Port direction{*tables_.direction, &all_};
  TargetPort targets{tables_.targets, &all_};
  Port returns{tables_.returns, &all_};
  Port indirect{tables_.indirect, &all_};
  CachePort l1i{*tables_.l1i, &all_};
  CachePort l1d{*tables_.l1d, &all_};
  std::optional<CachePort> l2 = port_if_any<CachePort>(tables_.l2);
  std::optional<CachePort> l3 = port_if_any<CachePort>(tables_.l3);
  CachePort itlb{*tables_.itlb, &all_};
  CachePort dtlb{*tables_.dtlb, &all_};
  std::optional<CachePort> l2tlb = port_if_any<CachePort>(tables_.l2tlb);
  std::optional<Port> rows = port_if_any<Port>(tables_.rows);
  std::optional<StoreSetPort> store_sets = port_if_any<StoreSetPort>(tables_.store_sets);
  std::optional<Port> l1d_prefetcher = port_if_any<Port>(tables_.l1d_prefetcher);
  std::optional<Port> l2_prefetcher = port_if_any<Port>(tables_.l2_prefetcher);
  std::optional<Port> l1i_prefetcher = port_if_any<Port>(tables_.l1i_prefetcher);
  std::optional<Port> l3_prefetcher = port_if_any<Port>(tables_.l3_prefetcher);
  std::optional<CachePort> walk_cache = port_if_any<CachePort>(tables_.walk_cache);
  std::optional<Port> refresh = port_if_any<Port>(tables_.refresh);
  std::optional<TargetPort> micro_targets = port_if_any<TargetPort>(tables_.micro_targets);
  std::optional<Port> direction_plugin = port_if_any<Port>(tables_.direction_plugin);
  std::optional<Port> indirect_plugin = port_if_any<Port>(tables_.indirect_plugin);
  std::optional<Port> btb_plugin = port_if_any<Port>(tables_.btb_plugin);
};

}  // namespace tdsim::tables
