// What a program finds on its stack when it starts: arguments, environment and the auxiliary vector.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "linux/system.hpp"

namespace tdsim::guest {

struct AuxiliaryEntry {
  uint64_t key;
  uint64_t value;
};

/// At most so many bytes.
uint64_t first_stack_size(const Command& command);

/// Fills the top of the stack, which is mapped. The auxiliary vector begins with the entries that describe the file.
Program build_first_stack(const System& system, const std::string& path, const Command& command,
                          std::vector<AuxiliaryEntry> auxiliary);

}  // namespace tdsim::guest
