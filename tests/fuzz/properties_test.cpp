#include "fuzz/properties.hpp"

#include <gtest/gtest.h>

#include "harness/simulation.hpp"
#include "tdsim/support/error.hpp"

namespace tdsim::test {
namespace {

/// Changes, drops or borrows a few bytes, more often near the start, where the headers are.
std::string mutated(std::string text, const std::string& other, Dice& dice) {
  for (uint64_t count = dice.between(1, 3); count > 0 && !text.empty(); --count) {
    const size_t place = dice.between(0, std::min(text.size() - 1, dice.pick<size_t>({300, SIZE_MAX})));
    const std::string borrowed = other.substr(dice.between(0, other.size() - 1), dice.between(1, 8));
    switch (dice.between(0, 4)) {
      case 0: text[place] = static_cast<char>(dice.bits()); break;
      case 1: text[place] = dice.pick<char>({'\0', '\xff', '0', '9', ' ', '\n', '-', '='}); break;
      case 2: text.replace(place, borrowed.size(), borrowed); break;
      case 3: text.insert(place, borrowed); break;
      default: text.erase(place, dice.one_in(4) ? std::string::npos : 1);
    }
  }
  return text;
}

class Parser : public testing::TestWithParam<Property> {};

TEST_P(Parser, AcceptsOrRefusesAnyInputAndKeepsItsProperty) {
  const std::vector<std::string> seeds = GetParam().seeds();
  for (const std::string& seed : seeds) ASSERT_NO_THROW(GetParam().check(seed)) << testing::PrintToString(seed);
  Dice dice(1);
  int accepted = 0;
  for (int round = 0; round < 1000; ++round) {
    const std::string seed = dice.pick(seeds);
    const std::string input = mutated(seed, dice.pick(seeds), dice);
    try {
      GetParam().check(input);
      ++accepted;
    } catch (const Error& refusal) {
      ASSERT_NE(std::string(refusal.what()).find(';'), std::string::npos) << "no remedy in: " << refusal.what();
    } catch (const std::exception& fault) {
      FAIL() << fault.what() << ", for " << testing::PrintToString(input.substr(0, 2000));
    }
  }
  EXPECT_GT(accepted, 20);
}

INSTANTIATE_TEST_SUITE_P(, Parser, testing::ValuesIn(properties()),
                         [](const auto& named) { return std::string(named.param.name); });

}  // namespace
}  // namespace tdsim::test
