// The record of one table alone, with a table that is simple enough to work out by hand.
#include "change_record.hpp"

#include <gmock/gmock.h>

namespace tdsim::timediv {
namespace {

using testing::ElementsAre;

/// A request adds its value to the word that its key names, up to a limit of 5.
class Counters final : public tables::Table {
 public:
  Counters() : Table(1, 100) {}

  tables::Response ask(tables::Request request) override {
    return state()[request.key] = std::min<uint64_t>(state()[request.key] + request.value, 5);
  }
  size_t set_of(tables::Request /*request*/) const override { return 0; }
};

/// Each of 8 segments adds 1 to word 40, and 2 to the word of its own number.
class ChangeRecords : public testing::Test {
 protected:
  ChangeRecords() {
    for (uint64_t segment = 0; segment < segments; ++segment) {
      simulate(segment, table);
      record.append(port);
    }
    record.close(table);
  }

  static void simulate(uint64_t segment, tables::Table& own) {
    own.ask({40, 1});
    own.ask({segment, 2});
  }

  /// Makes a pass as a worker does, and returns the segments that it had to simulate again.
  std::vector<size_t> pass(size_t word, uint64_t value) {
    core::TableWords start(100);
    start[word] = value;
    std::vector<size_t> repaired;
    record.begin_pass(start, scratch);
    for (size_t segment = 0; segment < segments; ++segment) {
      if (record.verify(segment, nullptr)) continue;
      repaired.push_back(segment);
      record.prepare(segment);
      simulate(segment, scratch);
      record.replace(segment, {});
    }
    return repaired;
  }

  static constexpr size_t segments = 8;
  Counters table;
  Counters scratch;
  tables::Port port{table};
  Arena arena;
  ChangeRecord record{table, arena};
};

TEST_F(ChangeRecords, GiveTheTableAtAnyCutWithoutARequest) {
  record.begin_pass(core::TableWords(100), scratch);
  record.prepare(3);
  EXPECT_THAT(scratch.state().first(5), ElementsAre(2, 2, 2, 0, 0));
  EXPECT_EQ(scratch.state()[40], 3U);
}

TEST_F(ChangeRecords, FindEverySegmentWrongUntilTheTableIsAsBefore) {
  EXPECT_THAT(pass(40, 0), ElementsAre());
  EXPECT_THAT(pass(40, 2), ElementsAre(0, 1, 2, 3, 4)) << "the old one reaches the limit in the fifth";
  EXPECT_THAT(pass(40, 2), ElementsAre());
  EXPECT_THAT(pass(40, 3), ElementsAre(0, 1, 2));
}

TEST_F(ChangeRecords, CarryADifferenceThatLastsToTheEnd) {
  EXPECT_EQ(pass(99, 4).size(), segments);
  EXPECT_EQ(record.end_state()[99], 4U);
  EXPECT_EQ(record.end_state()[7], 2U);
}

}  // namespace
}  // namespace tdsim::timediv
