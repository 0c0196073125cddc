// Names places in programs and libraries.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace tdsim::guest {

/// Such as `main+0x1c`, demangled, for an offset in an open ELF file. Empty if no symbol covers it.
std::optional<std::string> symbol_at(int host_descriptor, uint64_t offset);

}  // namespace tdsim::guest
