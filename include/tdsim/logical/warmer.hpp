// Updates tables in program order, with no time and no wrong path: the logical simulation.
#pragma once

#include <span>
#include <utility>
#include <vector>

#include "tdsim/logical/hierarchy.hpp"
#include "tdsim/logical/interpreter.hpp"
#include "tdsim/machine/counters.hpp"
#include "tdsim/tables/tables.hpp"

namespace tdsim::logical {

/// Marks the address of an indirect jump among the outcomes of branches. Its target follows.
inline constexpr uint64_t indirect_mark = uint64_t{1} << 63;

/// A branch or a jump that was executed, for the BTB.
struct Transfer {
  static constexpr unsigned pc_shift = 16;

  uint64_t site;  ///< What is known before it runs.
  Address target;

  static uint64_t site_of(Address pc, const isa::Instruction& instruction) {
    return pc.value() << pc_shift | uint64_t{instruction.length} << 8 | (isa::is_direct(instruction.kind) ? 0U : 1U);
  }
  Address pc() const { return Address(site >> pc_shift); }
  bool is_taken() const { return target != pc() + (site >> 8 & 0xff); }
  bool is_indirect() const { return (site & 1) != 0; }
};

class Warmer {
 public:
  /// It leaves the other side's tables and counters alone.
  explicit Warmer(tables::Tables& tables, tables::Sides sides = tables::Sides::both())
      : tables_(tables), sides_(sides), hierarchy_(tables, counters_) {}

  /// Does all that one instruction causes, in the plainest way. It is the reference for what follows.
  void observe(const Step& step);

  // Each table's events, in batches. They may leave out any that would change nothing, so totals go to `count`. Keys
  // are overwritten.

  /// Fetches, their pages, and the keys of data accesses, in order.
  void follow_accesses(std::span<const uint64_t> keys) { hierarchy_.follow(keys); }
  /// In place of that, if there is only a second level behind the first: fetches, and what the data cache asks of it.
  void access_lines(std::span<uint64_t> keys);
  void fetch_pages(std::span<uint64_t> keys);
  void follow_branches(std::span<const uint64_t> outcomes);
  void follow_calls(std::span<const uint64_t> calls_and_returns);
  void follow_transfers(std::span<const Transfer> transfers);

  struct Totals {
    uint64_t instructions = 0;
    uint64_t data_accesses = 0;
    uint64_t data_misses = 0;
    uint64_t writebacks = 0;
    uint64_t data_page_misses = 0;
    uint64_t transfers = 0;
    uint64_t mispredictions = 0;  ///< By counters that were trained in place.
  };
  void count(const Totals& totals);

  tables::Tables& tables() const { return tables_; }
  tables::Sides sides() const { return sides_; }
  tables::BranchHistory& history() { return history_; }
  bool learns_branches() const { return !tables_.direction->traits().is_perfect; }
  bool uses_indirect_targets(isa::Kind kind) const { return !isa::is_direct(kind) && tables_.indirect.exists(); }
  bool uses_return_stack(isa::Kind kind) const {
    return (isa::is_call(kind) || kind == isa::Kind::function_return) && !tables_.returns.state().empty();
  }
  const machine::Counters& counters() const { return counters_; }
  machine::Counters take_counters() { return std::exchange(counters_, {}); }

 private:
  bool is_mispredicted(const Step& step);
  bool follow_indirect(Address pc, Address target);

  tables::Tables& tables_;
  tables::Sides sides_;
  tables::BranchHistory history_ = 0;
  machine::Counters counters_;
  Hierarchy hierarchy_;
  std::vector<uint64_t> scratch_;
};

}  // namespace tdsim::logical
