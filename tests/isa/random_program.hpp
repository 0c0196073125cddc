// Programs of random instructions on awkward values, which write every result to stdout.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tdsim/isa/extensions.hpp"

namespace tdsim::test {

struct RandomProgram {
  std::string elf;
  /// What produced each 64-bit word of the output, up to the memory that ends it.
  std::vector<std::string> sources;
};

RandomProgram make_random_program(uint64_t seed, int instructions, isa::ExtensionSet extensions);
/// The same, of vector instructions with every type, length, mask and rounding mode. Some of them are illegal.
RandomProgram make_random_vector_program(uint64_t seed, int instructions, uint64_t vector_length);

}  // namespace tdsim::test
