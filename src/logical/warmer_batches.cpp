// Translated code filters out the repetitive events, so the host's branch predictor does badly on those that reach a
// batch. These loops therefore branch on their data as little as they can.
#include <algorithm>

#include "tdsim/logical/warmer.hpp"

namespace tdsim::logical {
namespace {

using tables::CacheAccess;
using tables::CacheResponse;

uint64_t ask_and_count_misses(tables::CacheTable& cache, std::span<uint64_t> keys) {
  cache.ask_each(keys);
  uint64_t misses = 0;
  for (const tables::Response response : keys) misses += response & CacheResponse::missed;
  return misses;
}

uint64_t count_writebacks(std::span<const tables::Response> responses) {
  uint64_t sum = 0;
  for (const tables::Response response : responses) sum += response & CacheResponse::evicted_dirty;
  return sum / CacheResponse::evicted_dirty;
}

}  // namespace

/// Runs the fetches through the instruction cache first. Then it compacts `keys` in place, dropping each fetch that hit
/// and turning each miss into a request to the L2, so that the L2 sees both caches' requests in program order.
void Warmer::warm_l1i_and_l2(std::span<uint64_t> keys) {
  // The branch-free loops touch one word past the last fetch.
  if (scratch_.size() <= keys.size()) scratch_.resize(keys.size() + 1);
  uint64_t* const fetches = scratch_.data();
  size_t fetch_count = 0;
  for (const uint64_t key : keys) {
    fetches[fetch_count] = key & ~fetch_mark;
    fetch_count += key / fetch_mark;
  }
  if (fetch_count != 0) {
    counters_["l1i.misses"] += ask_and_count_misses(*tables_.l1i, {fetches, fetch_count});
    const unsigned shift = tables_.l2->shape().line_shift - tables_.l1i->shape().line_shift;
    const tables::Response* response = fetches;
    size_t count = 0;
    for (const uint64_t key : keys) {
      const bool is_fetch = key >= fetch_mark;
      const tables::Line line = CacheAccess::of({key & ~fetch_mark}).line;
      keys[count] = choose(is_fetch, CacheAccess{line >> shift}.request().key, key);
      count += choose(is_fetch, *response & CacheResponse::missed, 1);
      response += is_fetch ? 1 : 0;
    }
    keys = keys.first(count);
  }
  if (missed_ == nullptr) return warm_l2(keys);
  missed_->l2_requests.insert(missed_->l2_requests.end(), keys.begin(), keys.end());
}

void Warmer::warm_l2(std::span<uint64_t> keys) {
  counters_["l2.accesses"] += keys.size();
  counters_["l2.misses"] += ask_and_count_misses(*tables_.l2, keys);
  counters_["l2.writebacks"] += count_writebacks(keys);
}

void Warmer::warm_itlb(std::span<uint64_t> keys) {
  counters_["itlb.misses"] += ask_and_count_misses(*tables_.itlb, keys);
}

void Warmer::train_branches(std::span<const uint64_t> outcomes) {
  if (diverts_branches(&WarmingEvents::outcomes, outcomes)) return;
  uint64_t mispredictions = 0;
  // Branches and indirect jumps share the branch history, so they must be trained in program order.
  while (tables_.indirect.exists()) {
    const auto jump = std::ranges::find_if(outcomes, [](uint64_t event) { return event >= indirect_mark; });
    if (jump == outcomes.end()) break;
    mispredictions += tables_.direction->train_all({outcomes.begin(), jump}, history_);
    mispredictions += train_indirect(Address(jump[0] - indirect_mark), Address(jump[1])) ? 1U : 0U;
    outcomes = {jump + 2, outcomes.end()};
  }
  counters_["predictor.mispredictions"] += mispredictions + tables_.direction->train_all(outcomes, history_);
}

void Warmer::train_calls(std::span<const uint64_t> calls_and_returns) {
  if (diverts_branches(&WarmingEvents::calls, calls_and_returns)) return;
  if (!calls_and_returns.empty()) counters_["predictor.mispredictions"] += tables_.returns.train_all(calls_and_returns);
}

void Warmer::train_transfers(std::span<const Transfer> transfers) {
  if (diverts_branches(&WarmingEvents::transfers,
                       {reinterpret_cast<const uint64_t*>(transfers.data()), 2 * transfers.size()}))
    return;
  tables::TargetBuffer& targets = tables_.targets;
  uint64_t mispredictions = 0;
  for (const Transfer transfer : transfers) {
    const Address predicted = transfer.is_taken() ? targets.predict_and_train(transfer.pc(), transfer.target)
                                                  : targets.look_up(transfer.pc());
    mispredictions += choose(transfer.is_indirect(), predicted != transfer.target ? 1 : 0, 0);
  }
  counters_["predictor.mispredictions"] += mispredictions;
  if (!tables_.micro_targets) return;
  for (const Transfer transfer : transfers) {
    if (transfer.is_taken()) tables_.micro_targets->predict_and_train(transfer.pc(), transfer.target);
  }
}

}  // namespace tdsim::logical
