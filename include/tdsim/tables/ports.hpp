// The tables as the core sees them.
//
// Within a segment, an access that repeats the latest one to its set is answered here and not recorded: whatever the
// table held when the segment began, that access hits and changes nothing.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "tdsim/tables/port.hpp"
#include "tdsim/tables/tables.hpp"

namespace tdsim::tables {

/// Sets beyond this many share a memory of their latest access, which only makes fewer accesses count as repeats.
inline constexpr size_t most_remembered_sets = 512;

class CachePort : public Port {
 public:
  explicit CachePort(CacheTable& cache)
      : Port(cache), shape_(cache.shape()), set_mask_(std::min(shape_.sets, most_remembered_sets) - 1) {}

  const CacheShape& shape() const { return shape_; }

  bool repeats(Line line, bool write) const {
    return (latest_[line & set_mask_] | (write ? 0U : 1U)) == (line << 1 | 1);
  }

  CacheAnswer access(const CacheAccess& access) {
    if (repeats(access.line, access.write)) return {};
    latest_[access.line & set_mask_] = access.line << 1 | (access.write ? 1U : 0U);
    return {ask(access.question())};
  }

  void forget_repeats() { std::fill_n(latest_.begin(), set_mask_ + 1, ~uint64_t{0}); }

 private:
  CacheShape shape_;
  size_t set_mask_;
  std::array<uint64_t, most_remembered_sets> latest_{};  ///< A line, and whether it has been written.
};

class TargetPort : public Port {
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

  void forget_repeats() { std::fill_n(latest_.begin(), set_mask_ + 1, Training{}); }

 private:
  struct Training {
    Address pc;
    Address target;
  };
  size_t set_mask_;
  std::array<Training, most_remembered_sets> latest_{};
};

struct Ports {
  explicit Ports(Tables& tables)
      : l1i(*tables.l1i),
        l1d(*tables.l1d),
        l2(*tables.l2),
        itlb(*tables.itlb),
        dtlb(*tables.dtlb),
        direction(*tables.direction),
        targets(tables.targets),
        returns(tables.returns) {}

  /// In the order of Tables::all.
  std::array<Port*, table_count> all() { return {&l1i, &l1d, &l2, &itlb, &dtlb, &direction, &targets, &returns}; }

  /// Call whenever anything but these ports may have changed the tables.
  void begin_segment(bool recording) {
    for (Port* port : all()) port->begin_segment(recording);
    for (CachePort* cache : {&l1i, &l1d, &l2, &itlb, &dtlb}) cache->forget_repeats();
    targets.forget_repeats();
  }

  CachePort l1i;
  CachePort l1d;
  CachePort l2;
  CachePort itlb;
  CachePort dtlb;
  Port direction;
  TargetPort targets;
  Port returns;
};

}  // namespace tdsim::tables
