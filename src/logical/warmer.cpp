// Warms the tables one instruction at a time. warmer_batches.cpp does the same in batches, for translated code.
#include "tdsim/logical/warmer.hpp"

namespace tdsim::logical {

void Warmer::observe(const Step& step) {
  if (!step.was_fetched()) return;
  if (groups_.memory) observe_fetch(step.pc);
  if (groups_.memory && (step.accessed_memory() || acts_as_prefetch(step.instruction))) {
    count({.data_accesses = step.accessed_memory() ? 1U : 0U});
    warm_accesses(std::array{pc_mark | step.pc.value(), access_key(step.pc, step.instruction, step.outcome.address)});
  }
  if (groups_.memory) {
    isa::for_each_line(step.vector_accesses(), tables_.l1d->shape().line_shift, [&](Address address) {
      count({.data_accesses = 1});
      warm_accesses(std::array{pc_mark | step.pc.value(), vector_access_key(step.pc, step.instruction, address)});
    });
  }
  if (groups_.branches && isa::is_transfer(step.instruction.kind)) {
    count({.transfers = 1});
    const auto [descriptor, target] = ExecutedBranch::of(step);
    if (learns_branches()) train_each(std::array{descriptor, target.value()});
  }
}

void Warmer::observe_fetch(Address pc) {
  if (!diverted_.memory) return hierarchy_.fetch(pc);
  const Address before = std::exchange(latest_fetch_, pc);
  for (const auto& [table, mark] : {std::pair{tables_.itlb.get(), page_mark}, {tables_.l1i.get(), fetch_mark}}) {
    if (const tables::Line line = table->shape().line_of(pc); line != table->shape().line_of(before))
      events_->accesses.push_back(tables::CacheAccess{line}.request().key | mark);
  }
}

void Warmer::warm_accesses(std::span<const uint64_t> keys) {
  if (!diverted_.memory) return hierarchy_.access_all(keys);
  events_->accesses.insert(events_->accesses.end(), keys.begin(), keys.end());
  if (sees_zero_page()) hierarchy_.mark_zero_page_reads(std::span(events_->accesses).last(keys.size()));
}

bool Warmer::diverts_branches(std::vector<uint64_t> WarmingEvents::*batch, std::span<const uint64_t> events) {
  if (diverted_.branches) (events_->*batch).insert((events_->*batch).end(), events.begin(), events.end());
  return diverted_.branches;
}

void Warmer::replay(WarmingEvents& events, Predictors predictors) {
  if (!events.accesses.empty()) {
    acquire_first_level();
    warm_accesses(events.accesses);
    release_first_level();
  }
  hierarchy_.serve_all(events.misses);
  if (!events.l2_requests.empty()) warm_l2(events.l2_requests);
  train_each(events.executed_branches, predictors);
  if (!events.outcomes.empty()) train_branches(events.outcomes);
  train_calls(events.calls);
  train_transfers({reinterpret_cast<const Transfer*>(events.transfers.data()), events.transfers.size() / 2});
}

/// Trains the built-in predictors with a transfer, which the plug-ins have had. Returns whether it was mispredicted.
[[gnu::always_inline]] inline bool Warmer::predict_and_train(ExecutedBranch branch, size_t index) {
  using tables::ReturnStack;
  const isa::Kind kind = branch.kind();
  const Address pc = branch.pc();
  const Address next_pc = branch.is_taken() ? branch.target : branch.fallthrough();
  Address btb_target(btb_targets_[index]);

  if (kind == isa::Kind::function_return && uses_return_stack(kind))
    return Address(tables_.returns.ask(ReturnStack::pop())) != next_pc;
  if (uses_return_stack(kind)) tables_.returns.ask(ReturnStack::push(branch.fallthrough()));
  if (!isa::is_direct(kind) && tables_.indirect_plugin) return Address(indirect_targets_[index]) != next_pc;
  if (uses_indirect_targets(kind)) return train_indirect(pc, next_pc);

  if (next_pc != branch.fallthrough()) {
    if (!tables_.btb_plugin) btb_target = tables_.targets.predict_and_train(pc, next_pc);
    if (tables_.micro_targets) tables_.micro_targets->predict_and_train(pc, next_pc);
  } else if (!tables_.btb_plugin && !isa::is_direct(kind)) {
    btb_target = tables_.targets.look_up(pc);
  }
  if (kind != isa::Kind::branch) return !isa::is_direct(kind) && btb_target != next_pc;
  const bool is_predicted_taken = tables_.direction_plugin ? directions_[index] != 0 : predict_direction(branch);
  history_ = tables_.direction->extend(history_, branch.is_taken());
  return is_predicted_taken != branch.is_taken();
}

/// Trains the built-in predictor too.
bool Warmer::predict_direction(ExecutedBranch branch) const {
  using tables::DirectionTable;
  DirectionTable& direction = *tables_.direction;
  const tables::Branch known{branch.pc(), direction.has_local_histories() ? tables::no_outcomes_in_flight : history_,
                             branch.target < branch.pc()};
  const bool is_predicted_taken = direction.ask(DirectionTable::prediction(known)) != 0;
  direction.ask(DirectionTable::training(known, branch.is_taken()));
  return is_predicted_taken;
}

void Warmer::train_each(std::span<const uint64_t> executed_branches, Predictors predictors) {
  if (diverts_branches(&WarmingEvents::executed_branches, executed_branches)) return;
  constexpr size_t max_batch = 1024;
  uint64_t mispredictions = 0;
  for (size_t done = 0; done < executed_branches.size(); done += 2 * max_batch) {
    const std::span words = executed_branches.subspan(done, std::min(2 * max_batch, executed_branches.size() - done));
    const auto run = [&](tables::BranchPlugin* table, bool is_own, std::vector<uint64_t>& predictions) {
      predictions.resize(max_batch);
      if (table != nullptr && is_own) table->run_all(words, std::span(predictions).first(words.size() / 2));
    };
    run(tables_.direction_plugin.get(), predictors != Predictors::others, directions_);
    if (predictors == Predictors::direction_plugin) continue;
    run(tables_.indirect_plugin.get(), true, indirect_targets_);
    run(tables_.btb_plugin.get(), true, btb_targets_);
    for (size_t index = 0; index < words.size() / 2; ++index)
      mispredictions += predict_and_train({words[2 * index], Address(words[2 * index + 1])}, index) ? 1U : 0U;
  }
  counters_["predictor.mispredictions"] += mispredictions;
}

bool Warmer::train_indirect(Address pc, Address target) {
  using tables::IndirectTargets;
  const Address predicted(tables_.indirect.ask(IndirectTargets::lookup(pc, history_)));
  tables_.indirect.ask(IndirectTargets::training(pc, history_, target));
  history_ = IndirectTargets::extend(history_, target);
  return predicted != target;
}

void Warmer::count(const Totals& totals) {
  counters_["instructions"] += totals.instructions;
  counters_["l1i.accesses"] += totals.instructions;
  counters_["itlb.accesses"] += totals.instructions;
  counters_["l1d.accesses"] += totals.data_accesses;
  counters_["l1d.misses"] += totals.data_misses;
  counters_["l1d.writebacks"] += totals.writebacks;
  counters_["dtlb.misses"] += totals.data_page_misses;
  counters_["dtlb.accesses"] += totals.data_accesses;
  counters_["predictor.branches"] += totals.transfers;
  counters_["predictor.mispredictions"] += totals.mispredictions;
}

}  // namespace tdsim::logical
