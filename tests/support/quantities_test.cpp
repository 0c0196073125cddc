#include "tdsim/support/quantities.hpp"

#include <gtest/gtest.h>

namespace tdsim {
namespace {

TEST(Counts, AreReadInEveryDocumentedSpelling) {
  for (const char* text : {"10000000", "10_000_000", "10M", "10m", "1e7", "1E+7", "0.01G", " 10 M "}) {
    EXPECT_EQ(parse_count(text), 10'000'000U) << text;
  }
  EXPECT_EQ(parse_count("1.5G"), 1'500'000'000U);
  EXPECT_EQ(parse_count("9007199254740993"), 9'007'199'254'740'993U) << "a double would round this";
}

TEST(Counts, ThatAreNotWholeNumbersAreRefused) {
  for (const char* text :
       {"", "M", "-1", "1.5", "1e", "1e30", "10X", "10MM", "1__0", "_1", "1_", "99999999999999999999", "0x10"}) {
    EXPECT_EQ(parse_count(text), std::nullopt) << text;
  }
}

TEST(Sizes, AreBinaryHoweverTheyAreSpelled) {
  for (const char* text : {"32KiB", "32 kB", "32k", "32768", "32768B", "0.03125MiB"})
    EXPECT_EQ(parse_size(text), 32768U) << text;
  EXPECT_EQ(parse_size("32iB"), std::nullopt);
}

TEST(Numbers, AreShownForPeople) {
  EXPECT_EQ(format_size(49152), "48KiB");
  EXPECT_EQ(format_size(1536), "1536");
  EXPECT_EQ(format_grouped(12'005'678), "12,005,678");
}

TEST(MistypedWords, SuggestOnlyWhatIsClose) {
  EXPECT_EQ(nearest_word("l1d.sise", {"l1i.size", "l1d.size"}), "l1d.size");
  EXPECT_EQ(nearest_word("banana", {"l1i.size", "l1d.size"}), std::nullopt);
}

}  // namespace
}  // namespace tdsim
