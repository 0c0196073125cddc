// Programs of random instructions on awkward values, which write every result to stdout.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace tdsim::test {

struct RandomProgram {
  std::string elf;
  /// What produced each 64-bit word of the output, up to the memory that ends it.
  std::vector<std::string> sources;
};

RandomProgram make_random_program(uint64_t seed, int instructions);

}  // namespace tdsim::test
