// One instruction at a time. warmer_batches.cpp has the same for translated code.
#include "tdsim/logical/warmer.hpp"

namespace tdsim::logical {
namespace {

tables::CacheAnswer access(tables::CacheTable& cache, Address address, bool write) {
  return {cache.ask(tables::CacheAccess{cache.shape().line_of(address), write}.question())};
}

}  // namespace

void Warmer::observe(const Step& step) {
  if (!step.was_fetched()) return;
  if (sides_.memory) observe_fetch(step.pc);
  if (sides_.memory && step.accessed_memory()) observe_access(step.outcome.address, step.wrote_memory());
  if (sides_.branches && isa::is_transfer(step.instruction.kind)) observe_transfer(step);
}

void Warmer::observe_fetch(Address pc) {
  if (!access(*tables_.itlb, pc, false).hit()) ++counters_["itlb.misses"];
  if (access(*tables_.l1i, pc, false).hit()) return;
  ++counters_["l1i.misses"];
  observe_second_level(pc, false);
}

void Warmer::observe_access(Address address, bool write) {
  count({.data_accesses = 1});
  if (!access(*tables_.dtlb, address, false).hit()) ++counters_["dtlb.misses"];
  const tables::CacheAnswer answer = access(*tables_.l1d, address, write);
  if (answer.hit()) return;
  ++counters_["l1d.misses"];
  if (answer.writes_back()) {
    ++counters_["l1d.writebacks"];
    observe_second_level(tables_.l1d->shape().address_of(answer.victim()), true);
  }
  observe_second_level(address, false);
}

void Warmer::observe_second_level(Address address, bool write) {
  const tables::CacheAnswer answer = access(*tables_.l2, address, write);
  ++counters_["l2.accesses"];
  if (!answer.hit()) ++counters_["l2.misses"];
  if (answer.writes_back()) ++counters_["l2.writebacks"];
}

void Warmer::observe_transfer(const Step& step) {
  using tables::DirectionTable, tables::ReturnStack, tables::TargetBuffer;
  const isa::Kind kind = step.instruction.kind;
  const Address sequel = step.pc + step.instruction.length;
  const Address target = step.outcome.next_pc;
  const bool pops = kind == isa::Kind::function_return && uses_return_stack(kind);

  bool is_wrong = false;
  if (kind == isa::Kind::branch) {
    DirectionTable& direction = *tables_.direction;
    is_wrong = (direction.ask(DirectionTable::prediction(step.pc, history_)) != 0) != (target != sequel);
    direction.ask(DirectionTable::training(step.pc, history_, target != sequel));
    history_ = direction.extend(history_, target != sequel);
  } else if (pops) {
    is_wrong = Address(tables_.returns.ask(ReturnStack::pop())) != target;
  } else {
    is_wrong = !isa::is_direct(kind) && Address(tables_.targets.ask(TargetBuffer::lookup(step.pc))) != target;
    if (uses_return_stack(kind)) tables_.returns.ask(ReturnStack::push(sequel));
  }
  if (target != sequel && !pops) tables_.targets.ask(TargetBuffer::training(step.pc, target));
  count({.transfers = 1, .mispredictions = is_wrong ? 1U : 0U});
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
