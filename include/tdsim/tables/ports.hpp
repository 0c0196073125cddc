// The tables as the core sees them.
//
// Within a segment, an access that repeats the latest one to its set is answered here and not recorded: whatever the
// table held when the segment began, that access hits and changes nothing.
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

/// Sets beyond this many share a memory of their latest access, which only makes fewer accesses count as repeats.
inline constexpr size_t most_remembered_sets = 512;

class CachePort final : public Port {
 public:
  explicit CachePort(CacheTable& cache)
      : Port(cache),
        cache_(cache),
        shape_(cache.shape()),
        set_mask_(std::min(shape_.sets, most_remembered_sets) - 1),
        unless_repeatable_(cache.promise() == Promise::none ? none : 0),
        may_hide_prefetch_(!cache.asides.empty()) {}

  CacheTable& cache() const { return cache_; }
  const CacheShape& shape() const { return shape_; }

  bool repeats(Line line, bool write) const {
    return (latest_[line & set_mask_] | (write ? 0U : 1U)) == (line << 1 | 1);
  }

  [[gnu::always_inline]] CacheAnswer access(const CacheAccess& access) {
    if (repeats(access.line, access.write)) return {};
    const CacheAnswer answer{ask(access.question())};
    uint64_t& latest = latest_[access.line & set_mask_];
    if (access.purpose == Purpose::demand ||
        (access.purpose == Purpose::tentative && answer.bits == 0 && !may_hide_prefetch_)) {
      latest = access.line << 1 | (access.write ? 1U : 0U) | unless_repeatable_;
    } else if (access.purpose == Purpose::tentative || (access.purpose == Purpose::prefetch && !answer.hit())) {
      latest = none;
    }
    return answer;
  }

  /// Call if a line is changed other than through this port.
  void forget(Line line) { latest_[line & set_mask_] = none; }
  void forget_repeats() override { std::fill_n(latest_.begin(), set_mask_ + 1, none); }

 private:
  static constexpr uint64_t none = ~uint64_t{0};

  CacheTable& cache_;
  CacheShape shape_;
  size_t set_mask_;
  uint64_t unless_repeatable_;
  /// A tentative read is not told whether a line has yet to be used.
  bool may_hide_prefetch_;
  std::array<uint64_t, most_remembered_sets> latest_{};  ///< A line, and whether it has been written.
};

class TargetPort final : public Port {
 public:
  explicit TargetPort(TargetBuffer& targets)
      : Port(targets), set_mask_(std::min(targets.sets(), most_remembered_sets) - 1) {}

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
  std::array<Training, most_remembered_sets> latest_{};
};

/// Looks each entry up only once for as long as it cannot have changed.
class StoreSetPort final : public Port {
 public:
  explicit StoreSetPort(StoreSets& sets) : Port(sets), sets_(sets), known_(sets.state().size()) {}

  StoreSet set_of(Address pc) {
    const size_t index = sets_.index_of(pc);
    if (known_[index] == unknown) known_[index] = static_cast<StoreSet>(ask(StoreSets::lookup(index)));
    return known_[index];
  }

  void unite(Address load, Address store) {
    ask(StoreSets::uniting(sets_.index_of(load), sets_.index_of(store)));
    known_[sets_.index_of(load)] = known_[sets_.index_of(store)] = unknown;
  }

  void clear() {
    ask(StoreSets::clearing());
    std::ranges::fill(known_, 0);
  }

  void forget_repeats() override { std::ranges::fill(known_, unknown); }

 private:
  static constexpr StoreSet unknown = 0xffff;

  const StoreSets& sets_;
  std::vector<StoreSet> known_;
};

class Ports {
 public:
  explicit Ports(Tables& tables);

  /// In the order of Tables::all.
  std::span<Port* const> all() const { return all_; }

  /// Call whenever anything but these ports may have changed the tables.
  void begin_segment(bool recording);

  Port direction;
  TargetPort targets;
  Port returns;
  Port indirect;
  CachePort l1i;
  CachePort l1d;
  CachePort itlb;
  CachePort dtlb;
  std::optional<CachePort> l2;
  std::optional<CachePort> l3;
  std::optional<CachePort> l2tlb;
  std::optional<Port> l1d_prefetcher;
  std::optional<Port> l2_prefetcher;
  std::optional<Port> rows;
  std::optional<StoreSetPort> store_sets;

 private:
  std::vector<Port*> all_;
};

}  // namespace tdsim::tables
