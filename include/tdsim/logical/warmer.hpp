// Updates tables in program order, with no time and no wrong path: the logical simulation.
#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "tdsim/logical/hierarchy.hpp"
#include "tdsim/logical/interpreter.hpp"
#include "tdsim/machine/counters.hpp"
#include "tdsim/tables/tables.hpp"

namespace tdsim::logical {

/// In a batch of branch outcomes, this flags the address of an indirect jump. The next word is the jump's target.
inline constexpr uint64_t indirect_mark = uint64_t{1} << 63;

/// The key of a load, a store, an atomic or a software prefetch in a batch of accesses. The address starts at bit 1.
inline uint64_t access_key(Address pc, const isa::Instruction& instruction, Address address) {
  const uint16_t pc_hash = tables::DataAccess::hash_of(pc);
  if (!isa::accesses_memory(instruction.kind))
    return prefetch_mark | tables::DataAccess{pc_hash, address, isa::prefetches_code(instruction)}.request().key;
  return uint64_t{std::min(instruction.access_size(), 8U) - 1} << further_bytes_shift |
         tables::DataAccess{pc_hash, address, instruction.kind != isa::Kind::load}.request().key;
}

/// A vector load or store has one such key for each line that it touches.
inline uint64_t vector_access_key(Address pc, const isa::Instruction& instruction, Address address) {
  const bool is_store = isa::vector_encoding_of(instruction).is_store();
  return tables::DataAccess{tables::DataAccess::hash_of(pc), address, is_store}.request().key;
}

/// A branch or a jump that was executed, for the BTB.
struct Transfer {
  static constexpr unsigned pc_shift = 16;

  uint64_t descriptor;  ///< The pc from bit 16 up, the length in bits 8 to 15, and in bit 0 whether it is indirect.
  Address target;

  static uint64_t descriptor_of(Address pc, const isa::Instruction& instruction) {
    return pc.value() << pc_shift | uint64_t{instruction.length} << 8 | (isa::is_direct(instruction.kind) ? 0U : 1U);
  }
  Address pc() const { return Address(descriptor >> pc_shift); }
  bool is_taken() const { return target != pc() + (descriptor >> 8 & 0xff); }
  bool is_indirect() const { return (descriptor & 1) != 0; }
};

/// A branch or a jump with all that plug-ins are told of it. In a batch it takes two words.
struct ExecutedBranch {
  uint64_t descriptor;  ///< As in plugin::Batch, with the length in bits 8 to 15.
  Address target;       ///< Where it goes if it is taken.

  static uint64_t descriptor_of(Address pc, const isa::Instruction& instruction, bool taken) {
    return pc.value() << 16 | uint64_t{instruction.length} << 8 |
           static_cast<uint64_t>(tables::plugin_branch(pc, instruction.kind).kind) << 1 |
           (taken || instruction.kind != isa::Kind::branch ? 1U : 0U);
  }
  static ExecutedBranch of(const Step& step) {
    const isa::Instruction& instruction = step.instruction;
    return {descriptor_of(step.pc, instruction, step.outcome.next_pc != step.pc + instruction.length),
            isa::is_direct(instruction.kind) ? step.pc + static_cast<uint64_t>(int64_t{instruction.immediate})
                                             : step.outcome.next_pc};
  }
  Address pc() const { return Address(descriptor >> 16); }
  Address fallthrough() const { return pc() + (descriptor >> 8 & 0xff); }
  isa::Kind kind() const {
    return static_cast<isa::Kind>((descriptor >> 1 & 7) + static_cast<uint64_t>(isa::Kind::branch));
  }
  bool is_taken() const { return (descriptor & 1) != 0; }
};

/// The batches that one Warmer has kept for another, which need not have the guest.
struct WarmingEvents {
  std::vector<uint64_t> accesses;
  std::vector<uint64_t> misses;       ///< For `Hierarchy::serve_all`.
  std::vector<uint64_t> l2_requests;  ///< In place of those, if the JIT has a shadow L1.
  std::vector<uint64_t> executed_branches;
  std::vector<uint64_t> outcomes;
  std::vector<uint64_t> calls;
  std::vector<uint64_t> transfers;  ///< Two words each.

  /// The requests that the first level has passed on, in a machine without plug-ins there.
  size_t requests() const { return misses.size() / 2 + l2_requests.size(); }
};

/// A plug-in that predicts directions depends on no other table, so it can be trained apart from the other predictors.
enum class Predictors : uint8_t { all, direction_plugin, others };

class Warmer {
 public:
  /// Tables outside `groups`, and their counters, are left alone.
  explicit Warmer(tables::Tables& tables, tables::TableGroups groups = tables::TableGroups::both())
      : tables_(tables), groups_(groups), hierarchy_(tables, counters_) {}

  /// Leaves these groups of tables alone too, and appends their events to `events`. Call it before anything is warmed.
  void divert(tables::TableGroups groups, WarmingEvents& events) {
    diverted_ = groups;
    events_ = &events;
  }
  /// Does so only for what misses in the first level of caches and TLBs. The machine must pass `can_filter`.
  void divert_misses(WarmingEvents& events) {
    missed_ = &events;
    hierarchy_.divert_misses(events.misses);
  }
  tables::TableGroups diverted() const { return diverted_; }
  /// It overwrites the events.
  void replay(WarmingEvents& events, Predictors predictors = Predictors::all);

  /// Gives the memory that the accesses go to, which says whether a load reads the zero page.
  void watch(const guest::Memory& memory) { hierarchy_.watch(memory); }
  /// Makes the next fetch an access, even if it is to the line of the one before.
  void forget_latest_fetch() {
    latest_fetch_ = Address::never();
    hierarchy_.forget_latest_fetch();
  }
  /// See Hierarchy::acquire.
  void acquire_first_level() { hierarchy_.acquire(); }
  void release_first_level() { hierarchy_.release(); }
  bool sees_zero_page() const { return groups_.memory && hierarchy_.sees_zero_page(); }

  /// Updates the tables for one instruction, in the plainest way. It is the reference for the batch functions below.
  void observe(const Step& step);

  // The JIT delivers each table's events in batches. A batch may omit events that would change nothing, so the totals
  // must be given to `count`. Keys in a span that is not const are overwritten.

  /// Takes instruction fetches, ITLB accesses and data accesses, in order. See Hierarchy::access_all.
  void warm_accesses(std::span<const uint64_t> keys);
  /// Replaces `warm_accesses` when the JIT has a shadow L1. Takes instruction fetches, flagged with `fetch_mark`, and
  /// the data cache's requests to the L2, in order. ITLB accesses then go to `warm_itlb`.
  void warm_l1i_and_l2(std::span<uint64_t> keys);
  void warm_itlb(std::span<uint64_t> keys);
  void train_branches(std::span<const uint64_t> outcomes);
  /// Replaces the other three in a machine with branch plug-ins, which see every branch and jump in order.
  void train_each(std::span<const uint64_t> executed_branches, Predictors predictors = Predictors::all);
  void train_calls(std::span<const uint64_t> calls_and_returns);
  void train_transfers(std::span<const Transfer> transfers);

  struct Totals {
    uint64_t instructions = 0;
    uint64_t data_accesses = 0;
    uint64_t data_misses = 0;
    uint64_t writebacks = 0;
    uint64_t data_page_misses = 0;
    uint64_t transfers = 0;
    uint64_t mispredictions = 0;  ///< Only those that `train_branches` and the like have not counted.
  };
  void count(const Totals& totals);

  tables::Tables& tables() const { return tables_; }
  tables::TableGroups groups() const { return groups_; }
  tables::BranchHistory& history() { return history_; }
  bool acts_as_prefetch(const isa::Instruction& instruction) const {
    return isa::is_prefetch(instruction) && tables_.topology.has_software_prefetch;
  }
  bool learns_branches() const { return !tables_.direction->traits().is_perfect; }
  bool uses_indirect_targets(isa::Kind kind) const { return !isa::is_direct(kind) && tables_.indirect.exists(); }
  bool uses_return_stack(isa::Kind kind) const {
    return (isa::is_call(kind) || kind == isa::Kind::function_return) && !tables_.returns.state().empty();
  }
  const machine::Counters& counters() const { return counters_; }
  machine::Counters take_counters() {
    tables_.add_plugin_counts_to(counters_);
    tables_.clear_plugin_counts();
    return std::exchange(counters_, {});
  }

 private:
  void observe_fetch(Address pc);
  void warm_l2(std::span<uint64_t> keys);
  /// Tells whether the events are diverted.
  bool diverts_branches(std::vector<uint64_t> WarmingEvents::*batch, std::span<const uint64_t> events);
  bool predict_and_train(ExecutedBranch branch, size_t index);
  bool predict_direction(ExecutedBranch branch) const;
  bool train_indirect(Address pc, Address target);

  tables::Tables& tables_;
  tables::TableGroups groups_;
  tables::TableGroups diverted_;
  WarmingEvents* events_ = nullptr;
  WarmingEvents* missed_ = nullptr;
  Address latest_fetch_ = Address::never();
  tables::BranchHistory history_ = 0;
  machine::Counters counters_;
  Hierarchy hierarchy_;
  std::vector<uint64_t> scratch_;
  /// What the plug-ins have predicted for each branch of a batch.
  std::vector<uint64_t> directions_, indirect_targets_, btb_targets_;
};

}  // namespace tdsim::logical
