// A ROB and a scheduler without a core. A test takes the place of the stages, and must keep their order within a cycle:
// look at what is ready, then issue, then dispatch.
#pragma once

#include <algorithm>
#include <vector>

#include "scheduler.hpp"

namespace tdsim::test {

using PlainRob = core::ReorderBuffer<1, core::Features::plain>;
using OneWordRob = core::ReorderBuffer<1, core::Features::any>;
using EightWordRob = core::ReorderBuffer<8, core::Features::any>;

/// Time starts in cycle 100. The third instruction takes the ring's first entry, so that most tests cross its wrap.
template <class Rob>
struct HandFilledRob {
  using SeqNum = core::SeqNum;
  using Ready = typename core::Scheduler<Rob>::Ready;

  explicit HandFilledRob(const machine::Machine& machine = {}) : scheduler(machine, rob) {
    rob.head = rob.tail = 2 * Rob::size - 2;
  }

  SeqNum dispatch(const isa::Instruction& instruction, bool favoured = true) {
    const SeqNum sequence = rob.tail++;
    rob[sequence].instruction = instruction;
    scheduler.add(sequence, favoured, now);
    return sequence;
  }

  void issue(SeqNum sequence, uint64_t latency) {
    scheduler.issue_operation(Rob::index_of(sequence), now + latency, now);
  }
  void issue_address(SeqNum sequence) { scheduler.issue_address(Rob::index_of(sequence)); }

  core::Mask<Rob::words> squash(SeqNum first) {
    const core::Mask<Rob::words> squashed = scheduler.squash(first);
    rob.tail = first;
    return squashed;
  }

  void run_to(uint64_t cycle) {
    while (now.value() < cycle) scheduler.write_back(++now);
  }

  /// Lists one kind of ready operation, in the order in which the issue stage would come to them.
  std::vector<SeqNum> ready(uint64_t Ready::*kind) const {
    std::array<Ready, Rob::words> groups{};
    const size_t count = scheduler.find_ready(groups);
    std::vector<SeqNum> sequences;
    for (size_t group = 0; group < count; ++group) {
      for (uint64_t rest = groups[group].*kind; rest != 0;)
        sequences.push_back(groups[group].first + core::take_lowest(rest));
    }
    return sequences;
  }
  std::vector<SeqNum> ready_operations() const { return ready(&Ready::favoured); }
  std::vector<SeqNum> ready_accesses() const { return ready(&Ready::accesses); }

  // These run to the first later cycle in which an operation is ready, and return it. They look at every cycle on the
  // way, so one comparison catches both an early and a late wake-up. They return 0 if they give up.

  uint64_t run_to_operation(SeqNum sequence) { return run_until_ready(&Ready::favoured, sequence); }
  uint64_t run_to_access(SeqNum sequence) { return run_until_ready(&Ready::accesses, sequence); }

  Rob rob;
  core::Scheduler<Rob> scheduler;
  Cycle now{100};

 private:
  uint64_t run_until_ready(uint64_t Ready::*kind, SeqNum sequence) {
    for (const Cycle end = now + 1000; now < end;) {
      scheduler.write_back(++now);
      if (std::ranges::count(ready(kind), sequence) != 0) return now.value();
    }
    return 0;
  }
};

}  // namespace tdsim::test
