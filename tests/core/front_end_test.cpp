// Microbenchmarks of the fetch target queue, the two levels of BTB and the loop buffer.
#include "core/loops.hpp"

namespace tdsim::test::loops {
namespace {

class FrontEnd : public testing::Test {
 protected:
  /// Each jumps over a word to the next, and the last closes the loop.
  static Loop jumps(int count) {
    Loop loop;
    while (--count > 0) loop.add("jal", {.immediate = 8}).code.emit("ebreak");
    return loop;
  }

  Machine machine = bare("modern");
};

TEST_F(FrontEnd, PaysTheBtbsPenaltyOnlyForTargetsThatTheMicroBtbLacks) {
  machine.btb.penalty = 2;
  for (const uint64_t groups : {0U, 8U}) {
    machine.core.target_queue = groups;
    machine.micro_btb = {.entries = 0};
    EXPECT_THAT(run(machine, jumps(16)), takes(16 * (1 + 2)));
    machine.micro_btb = {.entries = 16, .ways = 16};
    EXPECT_THAT(run(machine, jumps(16)), takes(16));
    // It is trained at commit, so the loop must be longer than it by all the jumps in flight.
    const Steady too_many = run(machine, jumps(64));
    EXPECT_THAT(too_many, takes(64 * (1 + 2)));
    EXPECT_NEAR(too_many.each("predictor.btb_penalties"), 64, 0.3);
  }
}

TEST_F(FrontEnd, FetchesAsManyTakenBranchesInACycleAsItMay) {
  for (const uint64_t groups : {0U, 8U}) {
    machine.core.target_queue = groups;
    for (const uint64_t taken : {1U, 2U, 3U}) {
      machine.core.taken_branches = taken;
      EXPECT_THAT(run(machine, jumps(60)), takes(60, taken));
    }
  }
}

TEST_F(FrontEnd, FetchesFromOneAlignedBlockInACycle) {
  machine.core.fetch_block = 16;
  for (const uint64_t groups : {0U, 8U}) {
    machine.core.target_queue = groups;
    EXPECT_THAT(run(machine, Loop{.iterations = 2000}.add("addi", {}, 11)), takes(3));
    EXPECT_THAT(run(machine, Loop{.iterations = 2000}.add("addi", {}, 12)), takes(4));
  }
}

TEST_F(FrontEnd, IsRedirectedByDecodeAfterTheSamePenaltyWithATargetQueue) {
  machine.core.target_queue = 8;
  machine.btb = {.entries = 1, .ways = 1};
  EXPECT_THAT(run(machine, jumps(50)), takes(50 * machine.core.decode_penalty));
}

TEST_F(FrontEnd, HidesMissesBehindEachOtherWithATargetQueue) {
  // The loop is twice the size of the L1I, and a line is two groups. Without the queue a line takes 13 + 2 cycles.
  machine.units.integer = 8;
  const uint64_t lines = 2 * machine.l1i.size / line;
  const Loop loop = Loop{.iterations = 4}.add("addi", {}, lines * 16 - 1);
  machine.core.target_queue = 32;
  const Steady steady = run(machine, loop);
  EXPECT_THAT(steady, takes(lines * 2)) << "the width of fetch";
  EXPECT_NEAR(steady.each("l1i.useful_prefetches"), static_cast<double>(lines), 0.02 * static_cast<double>(lines));

  // With a slow L2, the queue's 16 lines are all that can be on their way. A line's two groups leave the queue in the
  // two cycles after it arrives, and the first group of the line 16 further on enters it in the second of those.
  machine.l2.latency = 400;
  EXPECT_THAT(run(machine, loop), takes(lines * (400 + 1), 16));
  machine.l1i.mshrs = 1;
  EXPECT_GE(run(machine, loop).each("cycles"), 0.98 * 400 * static_cast<double>(lines));
}

TEST_F(FrontEnd, CanHaveAPrefetcherInPlaceOfATargetQueue) {
  machine.units.integer = 8;
  machine.l1i.prefetcher = {.kind = "next_line", .degree = 8};
  const uint64_t lines = 2 * machine.l1i.size / line;
  EXPECT_THAT(run(machine, Loop{.iterations = 4}.add("addi", {}, lines * 16 - 1)), takes(lines * 2));
}

TEST_F(FrontEnd, RunsALoopThatFitsTheLoopBufferAtItsFullWidth) {
  machine.units.integer = 8;
  machine.btb.penalty = 1;
  machine.core.loop_buffer = 10;
  const auto of_length = [](uint64_t length) { return Loop{.iterations = 4000}.add("addi", {}, length - 1); };
  for (const uint64_t groups : {0U, 8U}) {
    machine.core.target_queue = groups;
    EXPECT_THAT(run(machine, of_length(10)), takes(10, 8));
    EXPECT_THAT(run(machine, of_length(11)), takes(2 + 1)) << "two groups, and the BTB's penalty";
  }
}

TEST_F(FrontEnd, KeepsIterationsApartInALoopBufferWithAWidthOfItsOwn) {
  machine.btb.penalty = 1;
  machine.core.loop_buffer = 16;
  machine.core.loop_buffer_width = 3;
  for (const uint64_t length : {2U, 3U, 4U, 7U})
    EXPECT_THAT(run(machine, Loop{.iterations = 4000}.add("addi", {}, length - 1)), takes((length + 2) / 3));
}

TEST_F(FrontEnd, StartsAfreshAfterACsrAccessOrAFence) {
  constexpr int64_t fflags = 1;
  for (const char* kind : {"tage", "perfect"}) {
    machine.predictor.kind = kind;
    for (const Loop& loop : {Loop().add("csrrs", {temporary, 0, 0, fflags}, 60), Loop().add("fence", {}, 60)}) {
      machine.core.serializing_penalty = 0;
      EXPECT_THAT(run(machine, loop), takes(61, machine.units.integer)) << kind;
      machine.core.serializing_penalty = 7;
      EXPECT_THAT(run(machine, loop), takes(60 * (7 + machine.core.front_end_depth))) << kind;
    }
  }
}

TEST_F(FrontEnd, WaitsForAMispredictedBranchToCommitIfThereIsARecoveryDelay) {
  // Each branch is resolved at once, but follows a division that takes longer than the front end does to refill.
  machine.predictor.kind = "not_taken";
  machine.operations.divide = {.latency = 60, .occupancy = 1};
  Loop loop;
  for (int count = 0; count < 50; ++count) loop.add("div", {temporary}).add("beq", {0, 0, 0, 8}).code.emit("ebreak");
  EXPECT_THAT(run(machine, loop), takes(50 * (machine.core.front_end_depth + 2 + machine.core.redirect_penalty) + 1));
  machine.core.recovery_delay = 5;
  EXPECT_THAT(run(machine, loop), takes(50 * (5 + 1 + 60))) << "the delay, a cycle to issue, and the division";
}

TEST_F(FrontEnd, IdlesAfterAReturn) {
  // A call of the return, which comes back to a jump over it, and then the jump that closes the loop.
  Loop loop{.iterations = 4000};
  loop.add("jal", {.rd = isa::ra, .immediate = 8}).add("jal", {.immediate = 8}).add("jalr", {0, isa::ra});
  EXPECT_THAT(run(machine, loop), takes(4));
  machine.predictor.return_penalty = 3;
  EXPECT_THAT(run(machine, loop), takes(4 + 3));
}

}  // namespace
}  // namespace tdsim::test::loops
