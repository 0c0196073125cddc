// What reaches a batch is just what the host could not predict, so these loops branch on their data as little as they
// can.
#include <algorithm>

#include "tdsim/logical/warmer.hpp"

namespace tdsim::logical {
namespace {

using tables::CacheAccess;
using tables::CacheAnswer;

uint64_t ask_and_count_misses(tables::CacheTable& cache, std::span<uint64_t> keys) {
  cache.ask_each(keys);
  uint64_t misses = 0;
  for (const tables::Answer answer : keys) misses += answer & CacheAnswer::missed;
  return misses;
}

uint64_t count_writebacks(std::span<const tables::Answer> answers) {
  uint64_t sum = 0;
  for (const tables::Answer answer : answers) sum += answer & CacheAnswer::evicted_dirty;
  return sum / CacheAnswer::evicted_dirty;
}

}  // namespace

/// Asks the instruction cache its own first. Each of its misses then becomes a question for the second level.
void Warmer::access_lines(std::span<uint64_t> keys) {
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
    const tables::Answer* answer = fetches;
    size_t count = 0;
    for (const uint64_t key : keys) {
      const bool is_fetch = key >= fetch_mark;
      const tables::Line line = CacheAccess::of({key & ~fetch_mark}).line;
      keys[count] = choose(is_fetch, CacheAccess{line >> shift}.question().key, key);
      count += choose(is_fetch, *answer & CacheAnswer::missed, 1);
      answer += is_fetch ? 1 : 0;
    }
    keys = keys.first(count);
  }
  counters_["l2.accesses"] += keys.size();
  counters_["l2.misses"] += ask_and_count_misses(*tables_.l2, keys);
  counters_["l2.writebacks"] += count_writebacks(keys);
}

void Warmer::fetch_pages(std::span<uint64_t> keys) {
  counters_["itlb.misses"] += ask_and_count_misses(*tables_.itlb, keys);
}

void Warmer::follow_branches(std::span<const uint64_t> outcomes) {
  uint64_t wrong = 0;
  while (tables_.indirect.exists()) {
    const auto jump = std::ranges::find_if(outcomes, [](uint64_t event) { return event >= indirect_mark; });
    if (jump == outcomes.end()) break;
    wrong += tables_.direction->follow({outcomes.begin(), jump}, history_);
    wrong += follow_indirect(Address(jump[0] - indirect_mark), Address(jump[1])) ? 1U : 0U;
    outcomes = {jump + 2, outcomes.end()};
  }
  counters_["predictor.mispredictions"] += wrong + tables_.direction->follow(outcomes, history_);
}

void Warmer::follow_calls(std::span<const uint64_t> calls_and_returns) {
  if (!calls_and_returns.empty()) counters_["predictor.mispredictions"] += tables_.returns.follow(calls_and_returns);
}

void Warmer::follow_transfers(std::span<const Transfer> transfers) {
  tables::TargetBuffer& targets = tables_.targets;
  uint64_t wrong = 0;
  for (const Transfer transfer : transfers) {
    const Address predicted =
        transfer.is_taken() ? targets.follow(transfer.pc(), transfer.target) : targets.look_up(transfer.pc());
    wrong += choose(transfer.is_indirect(), predicted != transfer.target ? 1 : 0, 0);
  }
  counters_["predictor.mispredictions"] += wrong;
}

}  // namespace tdsim::logical
