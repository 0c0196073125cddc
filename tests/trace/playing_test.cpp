#include <fmt/format.h>
#include <gmock/gmock.h>

#include <list>

#include "cli/launch.hpp"
#include "cli/results.hpp"
#include "traces.hpp"

namespace tdsim::test {
namespace {

machine::Counters counters_for(const std::string& text, const machine::Machine& machine = {},
                               trace::Compatibility compatibility = trace::Compatibility::own) {
  return play_trace(Scratch().write("trace", text), {machine}, compatibility).front().counters;
}

TEST(SimulatedTrace, MissesAsAListForEachSetDoesWithAddressesOfAnySize) {
  Dice dice(1);
  std::vector<uint64_t> zones(300);
  std::ranges::generate(zones, [&] { return dice.bits() << dice.between(20, 63); });
  for (const uint64_t ways : {1U, 2U, 16U}) {
    machine::Machine machine;
    machine.l1d = {.size = 64 * ways * 8, .ways = ways, .line = 64};
    std::array<std::list<uint64_t>, 8> sets;
    std::string text;
    uint64_t misses = 0;
    for (int count = 0; count < 30'000; ++count) {
      const uint64_t address = zones[dice.between(0, dice.one_in(4) ? 299 : ways)] + 4 * dice.between(0, 200);
      text += fmt::format("{} {:x}\n", dice.between(0, 1), address);
      std::list<uint64_t>& set = sets[address / 64 % 8];
      misses += set.remove(address / 64) == 0 ? 1U : 0U;
      set.push_front(address / 64);
      set.resize(std::min<size_t>(set.size(), ways));
    }
    EXPECT_EQ(counters_for(text, machine)["l1d.misses"], misses) << ways;
  }
}

TEST(SimulatedTrace, CountsAnAccessInEachLineThatItTouches) {
  const machine::Counters counters = counters_for("i 1e 4\nr 101f 42\nw 2000 20\n");
  EXPECT_EQ(counters["instructions"], 1U);
  EXPECT_EQ(counters["l1i.misses"], 2U);
  EXPECT_EQ(counters["l1d.accesses"], 4U + 1);
  EXPECT_EQ(counters["l2.accesses"], 2U + 4) << "the store covers its line, and reads nothing";
}

TEST(SimulatedTrace, CopiesBackAndInvalidates) {
  const machine::Counters copied = counters_for("1 100\n1 200\n4 100\n4 100\n0 100\n");
  EXPECT_EQ(copied["l1d.writebacks"], 1U);
  EXPECT_EQ(copied["l2.writebacks"], 1U);
  EXPECT_EQ(copied["l1d.misses"], 2U);
  const machine::Counters dropped =
      counters_for("i 0 2\nw 100 4\nr 200 4\nv 100 4\nr 100 4\nr 200 4\nv 0 0\ni 0 2\nr 200 4\n");
  EXPECT_EQ(dropped["l1d.misses"], 4U);
  EXPECT_EQ(dropped["l1i.misses"], 2U);
  EXPECT_EQ(dropped["l1d.writebacks"], 0U);
  EXPECT_EQ(counters_for("1 100\n1 200\n", {}, trace::Compatibility::dinero)["l1d.writebacks"], 2U);
}

class RecordedTrace : public testing::Test {
 protected:
  Finished trace(const Words& arguments, int ranks = 1, const std::string& input = "") const {
    Finished finished = launch(ranks, joined({"trace"}, arguments), directory, input);
    EXPECT_EQ(finished.status, 0) << finished.err;
    return finished;
  }

  Scratch directory;
  const std::string guest = guest_path("algorithms");
};

TEST_F(RecordedTrace, GivesTheCountsOfTheLogicalMode) {
  EXPECT_EQ(trace({"record", "--to", "all", guest}).out, emulate(setup_for({guest})).out);
  for (const std::string machine : {"classic", "modern", "little"}) {
    launch(1, {"run", "--policy", "logical", "--machine", machine, guest}, directory);
    nlohmann::json::object_t expected = results_in(directory)["simulated"]["counters"];
    std::erase_if(expected, [](const auto& counter) { return counter.first.starts_with("predictor."); });
    trace({"run", "all", "--machine", machine});
    EXPECT_EQ(results_in(directory)["simulated"]["counters"], nlohmann::json(expected)) << machine;
  }
}

TEST_F(RecordedTrace, HasTheSameRecordsWithTheCyclesOfARunAndAsDin) {
  trace({"record", "--to", "plain", "--skip", "1000", "--max", "100k", guest});
  trace({"record", "--to", "timed", "--skip", "1000", "--max", "100k", "--times", guest});
  trace({"record", "--to", "all.din", "--skip", "1000", "--max", "100k", guest});
  trace({"convert", "--to", "again.din", "timed"});
  EXPECT_TRUE(read_file(directory / "all.din") == read_file(directory / "again.din"));
  const trace::Batch timed = read_trace(read_file(directory / "timed"));
  EXPECT_TRUE(timed.addresses == read_trace(read_file(directory / "plain")).addresses);
  EXPECT_EQ(std::ranges::count(timed.kinds, trace::Kind::fetch), 100'000);
  EXPECT_TRUE(std::ranges::is_sorted(timed.times, std::less()));
  launch(1, {"run", "--skip", "1000", "--max", "100k", guest}, directory);
  EXPECT_EQ(results_in(directory)["simulated"]["cycles"], timed.times.back().value() + 1);
}

TEST_F(RecordedTrace, RunsEveryCombinationOnAnyNumberOfRanksFromAPipe) {
  trace({"record", "--to", "all.din", guest});
  const Words sweep{"run", "--set", "l1d.size=4k,8k,16k", "--set", "l1d.ways=1,2"};
  const Finished alone = trace(joined(sweep, {"all.din"}));
  const std::string csv = read_file(directory / "tdsim-out/results.csv");
  EXPECT_EQ(std::ranges::count(csv, '\n'), 7);
  EXPECT_THAT(csv, testing::StartsWith("machine,l1d.size,l1d.ways,l1i.miss_rate,"));
  const nlohmann::json fourth = results_in(directory)["configurations"][3];
  for (const int ranks : {3, 8}) {
    EXPECT_EQ(
        trace(joined(sweep, {ranks == 3 ? "-" : "all.din"}), ranks, ranks == 3 ? read_file(directory / "all.din") : "")
            .out,
        alone.out);
    EXPECT_EQ(read_file(directory / "tdsim-out/results.csv"), csv);
  }
  trace({"run", "--set", "l1d.size=8k", "--set", "l1d.ways=2", "all.din"}, 2);
  EXPECT_EQ(results_in(directory)["simulated"]["counters"], fourth["counters"]);

  directory.write("broken.din", read_file(directory / "all.din") + "oops\n");
  const Finished refused = launch(3, joined(joined({"trace"}, sweep), {"broken.din"}), directory);
  EXPECT_EQ(refused.status, 125);
  EXPECT_EQ(std::ranges::count(refused.err, '\n'), 1) << refused.err;
}

/// A trace and a selection in each released format, of a loop over 64 KiB. The selection is of a thousand rounds.
TEST(StoredTraces, StillOpen) {
  const std::filesystem::path samples = std::filesystem::path(TDSIM_SAMPLES) / "traces-1";
  // Each line of 32 bytes is used twice, and is gone from 16 KiB before the next round.
  const machine::Counters whole = play_trace(samples / "trace", {{}}).front().counters;
  EXPECT_EQ(whole["l1d.accesses"], 4096U);
  EXPECT_EQ(whole["l1d.misses"], 2048U);
  const machine::Counters estimated = play_trace(samples / "selection", {{}}).front().counters;
  EXPECT_EQ(estimated["l1d.accesses"], 4'096'000U);
  EXPECT_EQ(estimated["l1d.misses"], 2'048'000U);
}

}  // namespace
}  // namespace tdsim::test
