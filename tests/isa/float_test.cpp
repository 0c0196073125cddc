// Cases worked out by hand from the manual. random_instructions_test.cpp compares far more with qemu.
#include "tdsim/isa/float.hpp"

#include <gtest/gtest.h>

#include <utility>

namespace tdsim::isa {
namespace {

using Computed = std::pair<uint64_t, int>;

Computed single(FloatOperation operation, Rounding rounding, uint32_t a, uint32_t b = 0, uint32_t c = 0) {
  FloatFlags flags = 0;
  const uint64_t result = compute_float<float>(operation, {nan_box | a, nan_box | b, nan_box | c}, rounding, flags);
  return {result, flags};
}

constexpr uint32_t one = 0x3f800000;
constexpr uint32_t half_an_ulp = 0x33800000;
constexpr uint32_t quiet_nan = 0x7fc00000;

TEST(Float, ATieGoesWhereEachRoundingModeSays) {
  const auto sum = [](Rounding rounding) { return single(FloatOperation::add, rounding, one, half_an_ulp); };
  for (const Rounding rounding : {Rounding::nearest_even, Rounding::toward_zero, Rounding::down}) {
    EXPECT_EQ(sum(rounding), Computed(nan_box | one, inexact));
  }
  for (const Rounding rounding : {Rounding::up, Rounding::nearest_away})
    EXPECT_EQ(sum(rounding), Computed(nan_box | (one + 1), inexact));
}

TEST(Float, TininessIsJudgedAfterRounding) {
  // 2^-126 × (1 + 2^-23) × (1 - 2^-23) is just below the least normal, but would round to it with any exponent.
  EXPECT_EQ(single(FloatOperation::multiply, Rounding::nearest_even, 0x00800001, 0x3f7ffffe),
            Computed(nan_box | 0x00800000, inexact));
  // 2^-126 × (1 - 2^-24) would be exact with any exponent, so it is tiny although it rounds to the least normal.
  EXPECT_EQ(single(FloatOperation::multiply, Rounding::nearest_even, 0x00800000, 0x3f7fffff),
            Computed(nan_box | 0x00800000, inexact | underflow));
}

TEST(Float, InfinityTimesZeroIsInvalidEvenWithAQuietAddend) {
  EXPECT_EQ(single(FloatOperation::multiply_add, Rounding::nearest_even, 0x7f800000, 0, quiet_nan),
            Computed(nan_box | quiet_nan, invalid));
}

TEST(Float, ANegativeNumberFitsAnUnsignedIntegerOnlyIfItRoundsToZero) {
  EXPECT_EQ(single(FloatOperation::to_uint32, Rounding::toward_zero, 0xbf000000), Computed(0, inexact));
  EXPECT_EQ(single(FloatOperation::to_uint32, Rounding::down, 0xbf000000), Computed(0, invalid));
}

TEST(Float, ASingleWithoutItsBoxIsANan) {
  FloatFlags flags = inexact;
  EXPECT_EQ(compute_float<float>(FloatOperation::add, {one, nan_box | one}, Rounding::nearest_even, flags),
            nan_box | quiet_nan);
}

}  // namespace
}  // namespace tdsim::isa
