// The record of one table alone, with a table that is simple enough to work out by hand.
#include "tdsim/timediv/table_record.hpp"

#include <gmock/gmock.h>

namespace tdsim::timediv {
namespace {

using testing::ElementsAre;

/// Some registers. A request stores its value in the one that its key names, and is told what that held.
class Registers final : public tables::Table {
 public:
  explicit Registers(size_t count = 4) : Table(count, 1) {}

  tables::Response ask(tables::Request request) override {
    ++requests;
    return std::exchange(set(request.key)[0], request.value);
  }
  size_t set_of(tables::Request request) const override { return request.key; }

  int requests = 0;
};

/// 24 segments are three epochs. Each segment writes its number to register 0, and the 21st also writes 70 to
/// register 1.
class TableRecords : public testing::Test {
 protected:
  TableRecords() {
    for (uint64_t segment = 0; segment < segments; ++segment) {
      simulate(segment, port);
      record.append(port);
    }
    record.close(table);
  }

  static void simulate(uint64_t segment, tables::Port& through) {
    through.begin_segment(true);
    through.ask({0, segment});
    if (segment == 20) through.ask({1, 70});
  }

  /// Makes a pass as a worker does, and returns the segments that it had to simulate again.
  std::vector<size_t> pass(const core::TableWords& start, machine::Counters* counters = nullptr) {
    std::vector<size_t> repaired;
    scratch.requests = 0;
    record.begin_pass(start, scratch);
    for (size_t segment = 0; segment < segments; ++segment) {
      if (!record.verify(segment, counters)) {
        repaired.push_back(segment);
        record.prepare(segment);
        simulate(segment, scratch_port);
        record.replace(segment, scratch_port.history());
      }
      record.leave(segment);
    }
    return repaired;
  }

  static constexpr size_t segments = 24;
  Registers table;
  Registers scratch;
  tables::Port port{table};
  tables::Port scratch_port{scratch};
  Arena arena;
  TableRecord record{table, arena, 2048};
};

TEST_F(TableRecords, CarryADifferenceThatNothingTouchesToTheEndWithoutReplaying) {
  EXPECT_THAT(pass({0, 0, 0, 5}), ElementsAre());
  EXPECT_EQ(scratch.requests, 0);
  EXPECT_THAT(record.end_state(), ElementsAre(23, 70, 0, 5));
}

TEST_F(TableRecords, FindTheSegmentThatSeesADifferenceAndReplayOnlyItsEpoch) {
  EXPECT_THAT(pass({0, 8, 0, 0}), ElementsAre(20));
  EXPECT_EQ(scratch.requests, 9 + 2) << "the last epoch's requests, and the wrong segment's once more";
  EXPECT_THAT(record.end_state(), ElementsAre(23, 70, 0, 0));
}

TEST_F(TableRecords, AfterARepairHoldForTheNewStartAndNoLongerForTheOld) {
  pass({3, 8, 0, 0});
  EXPECT_THAT(pass({3, 8, 0, 0}), ElementsAre());
  EXPECT_THAT(pass({0, 0, 0, 0}), ElementsAre(0, 20));
}

TEST_F(TableRecords, CorrectAStatBitInTheCountersWithoutARepair) {
  scratch.stat_bits = {{8, "l1d.useful_prefetches"}};
  machine::Counters counters;
  EXPECT_THAT(pass({0, 8, 0, 0}, &counters), ElementsAre());
  EXPECT_EQ(counters["l1d.useful_prefetches"], 1U);
  EXPECT_THAT(pass({0, 0, 0, 0}), ElementsAre(20)) << "without counters to correct, every bit must be the same";
}

TEST_F(TableRecords, CarryAForcedSegmentsRequestsToTheEndAndKeepItsOldResponses) {
  record.begin_pass({0, 8, 0, 0}, scratch);
  for (size_t segment = 0; segment < segments; ++segment) {
    if (!record.verify(segment, nullptr)) record.force(segment);
    record.leave(segment);
  }
  EXPECT_THAT(record.end_state(), ElementsAre(23, 70, 0, 0));
  EXPECT_THAT(pass({0, 0, 0, 0}), ElementsAre()) << "the first start gives the first responses again";
}

TEST(TableUndo, PutsBackALargeTablesSetsHoweverOftenTheyWereAsked) {
  Registers table(100'000);
  table.ask({7, 1});
  TableUndo undo;
  undo.begin(table);
  for (const tables::Request request : {tables::Request{7, 2}, {9, 3}, {7, 4}}) undo.ask(request);
  EXPECT_EQ(table.state()[7], 4U);
  undo.undo();
  EXPECT_EQ(table.state()[7], 1U);
  EXPECT_EQ(table.state()[9], 0U);
}

}  // namespace
}  // namespace tdsim::timediv
