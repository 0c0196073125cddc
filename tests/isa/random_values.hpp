// Random operands that favour the edges.
#pragma once

#include <cstdint>

#include "harness/simulation.hpp"

namespace tdsim::test {

/// Small numbers, and those beside the powers of two that matter to an integer of so many bytes.
uint64_t random_integer(Dice& dice, unsigned width = 8);
/// Zeros, subnormals, infinities, NaNs, ties, and the edges of the normal and the integer ranges. The width is 2, 4
/// or 8.
uint64_t random_float(Dice& dice, unsigned width);
/// A floating-point register's contents. A few lack their NaN box.
uint64_t random_boxed_float(Dice& dice, unsigned width);

}  // namespace tdsim::test
