#include "isa/random_values.hpp"

#include "tdsim/support/bits.hpp"

namespace tdsim::test {

uint64_t random_integer(Dice& dice, unsigned width) {
  if (dice.one_in(3))
    return static_cast<uint64_t>(sign_extend(dice.bits(), static_cast<unsigned>(dice.between(1, 64))));
  const unsigned top = 8 * width - 1;
  const auto power = dice.pick<unsigned>({0, 1, 5, 6, 24, top / 2, top / 2, top / 2 + 1, 53, top, top});
  const uint64_t near_power = (uint64_t{1} << power % (top + 1)) + dice.between(0, 2) - 1;
  return dice.one_in(3) ? -near_power : near_power;
}

uint64_t random_float(Dice& dice, unsigned width) {
  const unsigned fraction_bits = width == 2 ? 10 : width == 4 ? 23 : 52;
  const unsigned exponent_bits = 8 * width - 1 - fraction_bits;
  const uint64_t top = low_bits(exponent_bits);
  const uint64_t bias = top / 2;
  const auto exponent = dice.pick<uint64_t>(
      {0, 1, top, top - 1, bias, bias, bias - 1, bias + dice.between(0, 4), bias - fraction_bits - dice.between(0, 2),
       bias + dice.between(6, 8), bias + dice.between(14, 16), bias + dice.between(30, 32), bias + dice.between(62, 64),
       bias - 14 - dice.between(0, 1), bias - 126 - dice.between(0, 1), bias + 127, dice.between(0, top)});
  const uint64_t high_bit = uint64_t{1} << (fraction_bits - 1);
  const auto fraction = dice.pick<uint64_t>({0, 0, 1, high_bit, high_bit / 2, ~uint64_t{0}, ~uint64_t{1},
                                             dice.bits() << dice.between(0, fraction_bits), dice.bits(), dice.bits()});
  return (dice.between(0, 1) << exponent_bits | (exponent & top)) << fraction_bits |
         (fraction & low_bits(fraction_bits));
}

uint64_t random_boxed_float(Dice& dice, unsigned width) {
  return dice.one_in(20) ? random_float(dice, 8) : ~low_bits(8 * width) | random_float(dice, width);
}

}  // namespace tdsim::test
