// Names places in programs and libraries.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>

namespace tdsim::guest {

/// Such as `main+0x1c`, demangled, for an offset in an ELF file. Empty if no symbol covers it.
std::optional<std::string> symbol_at(std::span<std::byte> image, uint64_t offset);

}  // namespace tdsim::guest
