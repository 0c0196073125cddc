// Small text files, however an editor saved them.
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace tdsim {

/// Gives UTF-8 with LF line ends, from UTF-8, UTF-16 or Windows-1252, with or without a byte order mark and with any
/// line ends. Throws Error if the file cannot be read or is longer than `largest`.
std::string read_text_file(const std::filesystem::path& path, size_t largest);

/// Replaces a file whole or not at all. Throws Error.
void write_text_file(const std::filesystem::path& path, std::string_view text);

}  // namespace tdsim
