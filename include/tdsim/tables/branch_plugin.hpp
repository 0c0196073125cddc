// The table of a plug-in that predicts directions, indirect targets or all targets.
//
// Besides the plug-in, it holds the branches in flight and two copies of the plug-in's history: as of the latest
// commit, and speculative. After a squash, the second is made again from the first and the branches that are left. So a
// plug-in has no code for recovery, and its history may be of any length.
#pragma once

#include <memory>

#include "tdsim/isa/instruction.hpp"
#include "tdsim/tables/plugin_instance.hpp"
#include "tdsim/tables/table.hpp"

namespace tdsim::tables {

inline plugin::Branch plugin_branch(Address pc, isa::Kind kind) {
  return {pc, static_cast<plugin::BranchKind>(static_cast<int>(kind) - static_cast<int>(isa::Kind::branch))};
}

class BranchPlugin final : public Table {
 public:
  BranchPlugin(std::shared_ptr<PluginInstance> instance, bool has_return_stack);

  /// Whether the plug-in predicts this branch. Its history sees all the others too.
  bool predicts(plugin::Branch branch) const { return (predicted_kinds_ >> static_cast<int>(branch.kind) & 1) != 0; }
  bool sees_execution() const { return plugin->entry().branches.execute != nullptr; }

  // Requests. A branch in flight is named by the number of older ones.

  /// The response is 0 or 1 for a direction, and otherwise an address.
  static Request prediction(plugin::Branch branch) { return {key_of(Operation::predict, branch)}; }
  /// Puts a branch in flight, with the outcome that the front end has chosen. Any prediction must come just before.
  static Request fetching(plugin::Branch branch, plugin::Outcome outcome) {
    return with(outcome, key_of(Operation::fetch, branch));
  }
  static Request execution(size_t older, plugin::Outcome outcome) {
    return with(outcome, key_of(Operation::execute, {Address(older)}));
  }
  /// Gives a branch its real outcome, and squashes all younger ones.
  static Request recovery(size_t older, plugin::Outcome outcome) {
    return with(outcome, key_of(Operation::recover, {Address(older)}));
  }
  static Request squash_of_youngest() { return {key_of(Operation::squash_youngest, {})}; }
  static Request squash_of_all() { return {key_of(Operation::squash_all, {})}; }
  static Request commit_of_oldest(Address pc) { return {key_of(Operation::commit, {pc})}; }

  size_t set_of(Request /*request*/) const override { return 0; }
  Response ask(Request request) override;
  /// Takes each branch from fetch to commit, for the logical mode. The words are those of plugin::Batch. It writes the
  /// response to each prediction.
  void run_all(std::span<const uint64_t> words, std::span<Response> predictions);

 private:
  enum class Operation : uint8_t { predict, fetch, execute, recover, squash_youngest, squash_all, commit };
  // A key has the operation in bits 0 to 2, then whether the branch is taken, then its kind, and then its pc.
  static constexpr uint64_t taken_bit = 8;
  static constexpr unsigned kind_shift = 4, pc_shift = 7;

  static uint64_t key_of(Operation operation, plugin::Branch branch) {
    return branch.pc.value() << pc_shift | static_cast<uint64_t>(branch.kind) << kind_shift |
           static_cast<uint64_t>(operation);
  }
  static Request with(plugin::Outcome outcome, uint64_t key) {
    return {key | (outcome.taken ? taken_bit : 0), outcome.target.value()};
  }
  static plugin::Branch branch_in(uint64_t key) {
    return {Address(key >> pc_shift), static_cast<plugin::BranchKind>(key >> kind_shift & 7)};
  }
  static plugin::Outcome outcome_in(uint64_t key, uint64_t value) { return {Address(value), (key & taken_bit) != 0}; }

  /// A record is the key and the value of the request that fetched the branch, and then the plug-in's prediction.
  uint64_t* record(size_t older) { return records_ + older * record_words_; }
  uint64_t* speculative_history();
  void squash_down_to(size_t count);
  void commit(Address pc);

  unsigned predicted_kinds_;
  size_t history_words_;
  size_t record_words_;
  // These are in the table's words. The records are kept with the oldest first, and zeros after the youngest, so that
  // tables that would behave alike are equal.
  uint64_t& in_flight_;
  uint64_t& is_history_stale_;
  uint64_t* committed_;
  uint64_t* speculative_;
  uint64_t* records_;
};

}  // namespace tdsim::tables
