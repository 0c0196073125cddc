// The reference is a hierarchy that has had all the accesses in order.
#include "tdsim/logical/composition.hpp"

#include <gtest/gtest.h>

#include "harness/simulation.hpp"
#include "tdsim/logical/warmer.hpp"

namespace tdsim::logical {
namespace {

std::vector<uint64_t> random_accesses(test::Dice& dice, size_t count, uint64_t span, bool writes) {
  std::vector<uint64_t> keys(count);
  for (uint64_t& key : keys)
    key = tables::DataAccess{0, Address(8 * dice.between(0, span / 8)), writes && dice.one_in(3)}.request().key;
  return keys;
}

machine::Machine modern_without_prefetcher() {
  machine::Machine machine = machine::preset("modern").value();
  machine::set(machine, "l2.prefetcher", "none", tables::catalog());
  return machine;
}

bool are_equal(const tables::Table& first, const tables::Table& second) {
  return std::ranges::equal(first.state(), second.state());
}

TEST(Composition, GivesTheFirstLevelAfterTwoStretchesHoweverShortTheSecond) {
  test::Dice dice(1);
  for (const size_t count : {0U, 30U, 500U, 20'000U}) {
    tables::Tables whole(modern_without_prefetcher());
    tables::Tables earlier(modern_without_prefetcher());
    tables::Tables later(modern_without_prefetcher());
    const auto first = random_accesses(dice, 5000, 1 << 20, false);
    const auto second = random_accesses(dice, count, 1 << 20, false);
    Warmer reference(whole);
    reference.warm_accesses(first);
    reference.warm_accesses(second);
    Warmer(earlier).warm_accesses(first);
    Warmer(later).warm_accesses(second);
    compose_first_level(earlier, later);
    EXPECT_TRUE(are_equal(*earlier.l1d, *whole.l1d) && are_equal(*earlier.dtlb, *whole.dtlb)) << count;
  }
}

TEST(Filtering, LeavesTheLowerLevelsAsAllTheAccessesWould) {
  test::Dice dice(2);
  tables::Tables whole(modern_without_prefetcher());
  tables::Tables first_level(modern_without_prefetcher());
  tables::Tables lower(modern_without_prefetcher());
  ASSERT_TRUE(can_filter(whole));
  const auto keys = random_accesses(dice, 100'000, 12 << 20, true);
  Warmer(whole).warm_accesses(keys);
  WarmingEvents events;
  Warmer filter(first_level);
  filter.divert_misses(events);
  filter.warm_accesses(keys);
  Warmer(lower).replay(events);
  EXPECT_TRUE(are_equal(*lower.l2, *whole.l2) && are_equal(*lower.l3, *whole.l3) &&
              are_equal(*lower.l2tlb, *whole.l2tlb));
}

// One filter serves both stretches, as a run-up would have it. Without page tables, no cold TLB adds walks.
TEST(Composition, MovesTheLinesThatTheSecondStretchDisplacesToAnExclusiveL3) {
  test::Dice dice(3);
  machine::Machine machine = modern_without_prefetcher();
  machine.paging = {};
  tables::Tables first_level(machine);
  tables::Tables whole(machine);
  tables::Tables earlier(machine);
  tables::Tables later(machine);
  WarmingEvents events;
  Warmer filter(first_level);
  filter.divert_misses(events);
  for (tables::Tables* part : {&earlier, &later}) {
    events.misses.clear();
    filter.warm_accesses(random_accesses(dice, part == &earlier ? 200'000 : 20'000, 12 << 20, false));
    Warmer(whole).replay(events);
    Warmer(*part).replay(events);
  }
  ASSERT_FALSE(are_equal(*earlier.l3, *whole.l3));
  compose_lower_levels(earlier, later);
  EXPECT_TRUE(are_equal(*earlier.l2, *whole.l2));
  size_t differing = 0;
  for (size_t set = 0; set < whole.l3->sets(); ++set)
    differing += std::ranges::equal(whole.l3->ways_of(set), earlier.l3->ways_of(set)) ? 0U : 1U;
  // A line that was hit in the L2 has displaced nothing from the L3, but the cold L2 cannot tell that it was a hit.
  EXPECT_LT(differing, whole.l3->sets() / 10);
}

}  // namespace
}  // namespace tdsim::logical
