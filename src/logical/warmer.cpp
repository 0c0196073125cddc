#include "tdsim/logical/warmer.hpp"

namespace tdsim::logical {
namespace {

tables::CacheAnswer access(tables::CacheTable& cache, tables::Line line, bool write) {
  return {cache.ask(tables::CacheAccess{line, write}.question())};
}

}  // namespace

void Warmer::observe(const Step& step) {
  if (!step.was_fetched()) return;
  fetch_page(tables_.itlb->shape().line_of(step.pc));
  fetch_line(tables_.l1i->shape().line_of(step.pc));
  if (step.accessed_memory()) {
    access_page(tables_.dtlb->shape().line_of(step.outcome.address));
    access_line(tables_.l1d->shape().line_of(step.outcome.address), step.wrote_memory());
    count(0, 1);
  }
  if (isa::is_transfer(step.instruction.kind)) {
    const tables::Transfer transfer{tables::Transfer::site_of(step.pc, step.instruction), step.outcome.next_pc};
    follow({&transfer, 1});
  }
}

void Warmer::fetch_line(tables::Line line) {
  if (access(*tables_.l1i, line, false).hit()) return;
  ++counters_["l1i.misses"];
  access_second_level(tables_.l1i->shape().address_of(line), false);
}

void Warmer::access_line(tables::Line line, bool write) {
  const tables::CacheAnswer answer = access(*tables_.l1d, line, write);
  if (answer.hit()) return;
  ++counters_["l1d.misses"];
  if (answer.writes_back()) {
    ++counters_["l1d.writebacks"];
    access_second_level(tables_.l1d->shape().address_of(answer.victim()), true);
  }
  access_second_level(tables_.l1d->shape().address_of(line), false);
}

void Warmer::access_second_level(Address address, bool write) {
  const tables::CacheAnswer answer = access(*tables_.l2, tables_.l2->shape().line_of(address), write);
  ++counters_["l2.accesses"];
  counters_["l2.misses"] += answer.hit() ? 0U : 1U;
  counters_["l2.writebacks"] += answer.writes_back() ? 1U : 0U;
}

void Warmer::fetch_page(tables::Line page) {
  counters_["itlb.misses"] += access(*tables_.itlb, page, false).hit() ? 0U : 1U;
}
void Warmer::access_page(tables::Line page) {
  counters_["dtlb.misses"] += access(*tables_.dtlb, page, false).hit() ? 0U : 1U;
}

void Warmer::follow(std::span<const tables::Transfer> transfers) {
  counters_["predictor.branches"] += transfers.size();
  counters_["predictor.mispredictions"] +=
      tables_.direction->warm(transfers, history_, tables_.targets, tables_.returns);
}

void Warmer::count(uint64_t instructions, uint64_t data_accesses) {
  counters_["instructions"] += instructions;
  counters_["l1i.accesses"] += instructions;
  counters_["itlb.accesses"] += instructions;
  counters_["l1d.accesses"] += data_accesses;
  counters_["dtlb.accesses"] += data_accesses;
}

}  // namespace tdsim::logical
