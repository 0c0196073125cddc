// Branch prediction: direction, BTB, indirect targets and the return address stack (RAS). The history and the RAS are
// updated speculatively at fetch. The other tables are trained at commit, so only by the correct path.
#pragma once

#include <array>
#include <cstdint>

#include "archive.hpp"
#include "branch_plugins.hpp"
#include "rob.hpp"
#include "tdsim/tables/ports.hpp"

namespace tdsim::core {

template <class Rob>
class BranchUnit {
 public:
  static constexpr bool has_features = Rob::has_features;

  BranchUnit(const machine::Machine& machine, Rob& rob, const tables::Tables& tables, tables::Ports& ports)
      : rob_(rob),
        ports_(ports),
        plugins_(ports),
        direction_(*tables.direction),
        ras_size_(static_cast<int32_t>(machine.predictor.return_stack)),
        repairs_ras_(machine.predictor.repairs_returns),
        has_indirect_(tables.indirect.exists() || tables.indirect_plugin),
        is_local_(direction_.has_local_histories()),
        decodes_targets_(machine.core.decode_penalty != 0) {}

  /// Predicts a branch or a jump, and fills in its ROB entry. Returns true for a misfetch that decode corrects, which
  /// costs `decode_penalty`.
  [[gnu::always_inline]] bool predict(RobEntry& entry, SeqNum sequence) {
    const isa::Kind kind = entry.instruction.kind;
    bool is_misfetch = false;
    entry.history = history_;
    if (has_btb_plugin()) plugin_target_ = Address(BranchPlugins::predict(*ports_.btb_plugin, entry));
    if (kind == isa::Kind::branch) {
      const tables::Branch branch = branch_in(entry, is_local() ? outcomes_in_flight(entry, sequence) : history_);
      const bool taken =
          (has_direction_plugin() ? BranchPlugins::predict(*ports_.direction_plugin, entry)
                                  : ports_.direction.ask(tables::DirectionTable::prediction(branch))) != 0;
      entry.predicted_pc = taken ? direct_target(entry, is_misfetch) : entry.fallthrough_pc();
      update_history(sequence, history_, entry.predicted_pc != entry.fallthrough_pc());
    } else if (pops_ras(kind)) {
      entry.predicted_pc = pop();
    } else {
      if (uses_indirect(kind) && ports_.indirect_plugin) {
        entry.predicted_pc = Address(BranchPlugins::predict(*ports_.indirect_plugin, entry));
      } else if (uses_indirect(kind)) {
        entry.predicted_pc = Address(ports_.indirect.ask(tables::IndirectTargets::lookup(entry.pc, history_)));
        history_ = tables::IndirectTargets::extend(history_, entry.predicted_pc);
      } else {
        entry.predicted_pc = isa::is_direct(kind) ? direct_target(entry, is_misfetch) : btb_target_of(entry);
      }
      if (pushes_ras(kind)) push(entry.fallthrough_pc());
    }
    entry.ras_position = ras_position_;
    if (has_plugins()) plugins_.fetch(entry);
    return is_misfetch;
  }

  /// Call this as any instruction issues.
  [[gnu::always_inline]] void execute(const RobEntry& entry, SeqNum sequence) {
    if (has_features && plugins_.see_execution() && isa::is_transfer(entry.instruction.kind)) [[unlikely]]
      plugins_.execute(entry, transfers_before(sequence));
  }

  /// Restores the history and the RAS to just after a branch, with its real outcome in place of the predicted one.
  void squash_after(SeqNum sequence) {
    const RobEntry& entry = rob_[sequence];
    const isa::Kind kind = entry.instruction.kind;
    history_ = entry.history;
    if (kind == isa::Kind::branch) update_history(sequence, entry.history, entry.address != entry.fallthrough_pc());
    if (!pops_ras(kind) && uses_indirect(kind) && !ports_.indirect_plugin)
      history_ = tables::IndirectTargets::extend(history_, entry.address);
    restore_ras(entry.ras_position);
    if (has_plugins()) plugins_.recover(entry, transfers_before(sequence));
  }

  /// Restores the history and the RAS to just before the youngest predicted instruction.
  void undo_prediction(const RobEntry& entry) {
    history_ = entry.history;
    restore_ras(ras_position_before(entry));
    if (has_plugins()) plugins_.squash_youngest();
  }

  [[gnu::always_inline]] void train(const RobEntry& entry) {
    const isa::Kind kind = entry.instruction.kind;
    const bool taken = entry.address != entry.fallthrough_pc();
    if (has_plugins()) plugins_.commit(entry);
    if (kind == isa::Kind::branch) {
      const tables::Branch branch = branch_in(entry, is_local() ? tables::no_outcomes_in_flight : entry.history);
      if (!has_direction_plugin()) ports_.direction.ask(tables::DirectionTable::training(branch, taken));
    } else if (pops_ras(kind)) {
      return;
    } else if (uses_indirect(kind)) {
      if (!ports_.indirect_plugin)
        ports_.indirect.ask(tables::IndirectTargets::training(entry.pc, entry.history, entry.address));
      return;
    }
    if (!taken) return;
    if (!has_btb_plugin()) ports_.targets.train(entry.pc, entry.address);
    if (has_features && ports_.micro_targets) ports_.micro_targets->train(entry.pc, entry.address);
  }

  /// Whether the target of a predicted-taken branch is known without `btb.penalty`: from the RAS or the micro BTB.
  bool knows_target_early(const RobEntry& entry) {
    const isa::Kind kind = entry.instruction.kind;
    return pops_ras(kind) || (ports_.micro_targets && !uses_indirect(kind) &&
                              ports_.micro_targets->predict(entry.pc) == entry.predicted_pc);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.value(history_);
  }

  template <class Archive>
  void transfer(Archive& archive, RobEntry& entry) {
    archive.value(entry.predicted_pc);
    archive.value(entry.history);
    transfer_distance(archive, entry.ras_position, ras_position_);
    if (repairs_ras() && ras_position_before(entry) != entry.ras_position)
      archive.value(undo_key(entry.ras_position - 1));
  }

  void reset(tables::BranchHistory history) { history_ = history; }
  tables::BranchHistory history() const { return history_; }
  /// For a core that starts empty, with tables that another pipeline may have left.
  void forget_branches_in_flight() { plugins_.squash_all(); }

 private:
  bool has_plugins() const { return has_features && plugins_.exist(); }
  bool has_direction_plugin() const { return has_features && ports_.direction_plugin; }
  bool has_btb_plugin() const { return has_features && ports_.btb_plugin; }
  bool is_local() const { return Rob::rare(is_local_); }
  bool repairs_ras() const { return has_features && repairs_ras_; }
  bool pops_ras(isa::Kind kind) const { return kind == isa::Kind::function_return && ras_size_ != 0; }
  bool pushes_ras(isa::Kind kind) const { return isa::is_call(kind) && ras_size_ != 0; }
  bool uses_indirect(isa::Kind kind) const { return has_features && has_indirect_ && !isa::is_direct(kind); }

  static tables::Branch branch_in(const RobEntry& entry, tables::BranchHistory history) {
    return {entry.pc, history, entry.instruction.immediate < 0};
  }

  void update_history(SeqNum sequence, tables::BranchHistory before, bool taken) {
    history_ = direction_.extend(before, taken);
    if constexpr (has_features) rob_.extras_of(sequence).is_taken = taken;
  }

  [[gnu::noinline]] size_t transfers_before(SeqNum sequence) const {
    size_t count = 0;
    for (SeqNum older = rob_.head; older < sequence; ++older)
      count += isa::is_transfer(rob_[older].instruction.kind) ? 1U : 0U;
    return count;
  }

  [[gnu::always_inline]] Address btb_target_of(const RobEntry& entry) {
    return has_btb_plugin() ? plugin_target_ : ports_.targets.predict(entry.pc);
  }

  [[gnu::always_inline]] Address direct_target(const RobEntry& entry, bool& is_misfetch) {
    const Address btb_target = btb_target_of(entry);
    is_misfetch = has_features && decodes_targets_ && btb_target != entry.encoded_target();
    return is_misfetch ? entry.encoded_target() : btb_target;
  }

  /// Returns the outcomes of the in-flight branches that share this branch's local history register, the youngest in
  /// bit 0, below a leading 1. The limit is the longest `predictor.history`.
  [[gnu::noinline]] tables::BranchHistory outcomes_in_flight(const RobEntry& entry, SeqNum sequence) {
    constexpr unsigned max_history = 32;
    tables::BranchHistory outcomes = 0;
    unsigned count = 0;
    while (sequence-- > rob_.head && count < max_history) {
      const RobEntry& older = rob_[sequence];
      if (older.instruction.kind == isa::Kind::branch &&
          direction_.history_register_of(older.pc) == direction_.history_register_of(entry.pc)) {
        outcomes |= uint64_t{rob_.extras_of(sequence).is_taken} << count++;
      }
    }
    return outcomes | tables::no_outcomes_in_flight << count;
  }

  // `ras_position_` lets a squash restore the RAS. Without `repairs_returns` it is the depth of the stack. With that
  // setting it counts pushes and pops alike, and indexes a log of the requests that undo them.

  void push(Address address) {
    using tables::ReturnStack;
    const Address overwritten(
        ports_.returns.ask(repairs_ras() ? ReturnStack::push_undoable(address) : ReturnStack::push(address)));
    if (repairs_ras()) undo_key(ras_position_) = ReturnStack::undo_push(overwritten).key;
    ++ras_position_;
  }

  Address pop() {
    if (repairs_ras()) {
      undo_key(ras_position_++) = tables::ReturnStack::lower(static_cast<uint64_t>(ras_size_ - 1)).key;
    } else {
      --ras_position_;
    }
    return Address(ports_.returns.ask(tables::ReturnStack::pop()));
  }

  uint64_t& undo_key(uint32_t position) { return undo_keys_[position % Rob::size]; }

  uint32_t ras_position_before(const RobEntry& entry) const {
    if (pops_ras(entry.instruction.kind)) return repairs_ras() ? entry.ras_position - 1 : entry.ras_position + 1;
    return pushes_ras(entry.instruction.kind) ? entry.ras_position - 1 : entry.ras_position;
  }

  /// Without `repairs_returns`, this restores the top of the RAS but not the entries that the wrong path overwrote.
  void restore_ras(uint32_t position) {
    while (repairs_ras() && ras_position_ != position) ports_.returns.ask({undo_key(--ras_position_)});
    const auto excess = static_cast<int32_t>(ras_position_ - position);
    if (excess == 0) return;
    ports_.returns.ask(tables::ReturnStack::lower(static_cast<uint64_t>((excess % ras_size_ + ras_size_) % ras_size_)));
    ras_position_ = position;
  }

  Rob& rob_;
  tables::Ports& ports_;
  BranchPlugins plugins_;
  Address plugin_target_;  ///< What a BTB plug-in has said of the branch that is being predicted.
  const tables::DirectionTable& direction_;
  int32_t ras_size_;
  bool repairs_ras_;
  bool has_indirect_;
  bool is_local_;
  bool decodes_targets_;
  tables::BranchHistory history_ = 0;
  uint32_t ras_position_ = 0;  ///< Only differences mean anything.
  /// A ring of the request keys that undo each push and pop.
  std::array<uint64_t, has_features ? Rob::size : 0> undo_keys_;
};

}  // namespace tdsim::core
