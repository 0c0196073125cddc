// A replay of the uncore, against its slow twin: simulating the whole core from the same state.
#include <gtest/gtest.h>

#include "harness/simulation.hpp"
#include "tdsim/core/core.hpp"
#include "tdsim/core/state.hpp"
#include "tdsim/tables/plugin_instance.hpp"

namespace tdsim::test {
namespace {

using Until = core::UncoreReplay::Until;

/// A core that has run for a while, and is then asked about its next segment.
struct WarmCore {
  WarmCore(const machine::Machine& machine, InstructionCount begin)
      : tables(machine), core(core::make_core(machine, lone.process, tables)) {
    core->run_until(begin, false);
  }

  /// Takes a few lines out of the caches below the first level, as a wrong guess would.
  void remove_lines(uint64_t seed) const {
    Dice dice(seed);
    for (tables::CacheTable* cache : {tables.l2.get(), tables.l3.get()}) {
      if (cache == nullptr) continue;
      std::vector<tables::Way> ways;
      for (size_t set = 0; set < cache->sets(); ++set) std::ranges::copy(cache->ways_of(set), std::back_inserter(ways));
      for (const tables::Way way : ways) {
        if (!tables::is_empty(way) && dice.one_in(30)) cache->remove(tables::line_in(way));
      }
    }
  }

  std::vector<core::TableWords> uncore_tables() {
    std::vector<core::TableWords> all;
    for (const tables::Table* table : tables.all()) {
      if (tables.is_in_uncore(*table)) all.emplace_back(table->state().begin(), table->state().end());
    }
    return all;
  }

  LoneProcess lone{guest_path("algorithms")};
  tables::Tables tables;
  std::unique_ptr<core::Core> core;
};

TEST(UncoreReplay, SucceedsOnlyWhereTheWholeCoreWouldDoTheSame) {
  Dice dice(1);
  int changed_unseen = 0;
  int seen = 0;
  for (uint64_t round = 0; round < 300; ++round) {
    const machine::Machine machine = random_machine(dice);
    const InstructionCount begin(dice.between(1, 30'000));
    const InstructionCount end = begin + dice.between(1, 3000);
    WarmCore recorded(machine, begin);
    if (recorded.core->uncore() == nullptr) continue;
    const core::Pipeline start = recorded.core->save();
    const machine::Counters old_counters = recorded.core->run_until(end, true);

    const bool is_disturbed = round % 4 != 0;
    WarmCore replayed(machine, begin);
    WarmCore whole(machine, begin);
    for (WarmCore* run : {&replayed, &whole}) {
      if (is_disturbed) run->remove_lines(round);
    }
    machine::Counters counters = old_counters;
    replayed.core->ports().begin_segment(false);
    const auto uncore_end =
        replayed.core->uncore()->replay(recorded.core->uncore()->history(), start.uncore(),
                                        dice.pick<Until>({Until::first_difference, Until::end}), counters);
    if (!uncore_end) {
      ASSERT_TRUE(is_disturbed) << "round " << round;
      ASSERT_EQ(counters, old_counters) << "round " << round;
      ++seen;
      continue;
    }
    for (const tables::Table* table : replayed.tables.all()) {
      if (!table->plugin || !replayed.tables.is_in_uncore(*table)) continue;
      table->plugin->copy_counts_to(counters);
      table->plugin->clear_counts();
    }
    core::Pipeline pipeline = recorded.core->save();
    pipeline.replace_uncore(*uncore_end);
    ASSERT_EQ(counters, whole.core->run_until(end, false)) << "round " << round;
    ASSERT_TRUE(pipeline == whole.core->save()) << "round " << round;
    ASSERT_EQ(replayed.uncore_tables(), whole.uncore_tables()) << "round " << round;
    changed_unseen += whole.uncore_tables() != recorded.uncore_tables() ? 1 : 0;
  }
  EXPECT_GT(changed_unseen, 10);
  EXPECT_GT(seen, 5);
}

}  // namespace
}  // namespace tdsim::test
