// Predicts the targets of indirect jumps from the path that led to them.
#pragma once

#include <array>
#include <cstdint>

#include "tdsim/tables/direction.hpp"

namespace tdsim::tables {

/// Tagged tables with histories of several lengths, the first of them none. The longest that matches decides.
class IndirectTargets final : public Table {
 public:
  explicit IndirectTargets(size_t entries) : Table(1, history_lengths.size() * entries), entries_(entries) {}

  bool exists() const { return entries_ != 0; }

  /// The history after a jump.
  static BranchHistory extend(BranchHistory history, Address target) {
    return history << 3 ^ mix(target.value(), 0) >> 58;
  }

  static Question lookup(Address pc, BranchHistory history) { return {site_of(pc), history}; }
  static Question training(Address pc, BranchHistory history, Address target) {
    return {(target.value() >> 1 & low_bits(target_bits)) << (site_bits + 1) | trains | site_of(pc), history};
  }

  size_t set_of(Question /*question*/) const override { return 0; }
  Answer ask(Question question) override;

 private:
  static constexpr std::array<unsigned, 4> history_lengths{0, 10, 24, 56};
  static constexpr unsigned site_bits = 17, target_bits = 37;
  static constexpr uint64_t trains = uint64_t{1} << site_bits;

  struct Lookup;

  /// Like hardware, it tells jumps apart by only some bits of their address.
  static uint64_t site_of(Address pc) { return (pc.value() >> 1 ^ pc.value() >> 18) & low_bits(site_bits); }
  Lookup look_up(uint64_t site, BranchHistory history) const;
  void train(const Lookup& found, uint64_t target);

  size_t entries_;
};

}  // namespace tdsim::tables
