// Loads plug-ins from users' files, and carries them to the other ranks.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace tdsim::loader {

/// Loads a shared object, or compiles a C++ file and loads that, and returns the names that it registers. A file that
/// is loaded already is left alone. `show` gets whatever the compiler prints. Throws Error.
std::vector<std::string> load(const std::filesystem::path& path, const std::function<void(const std::string&)>& show);

/// All that this process has loaded, for `unpack` on another rank. It is empty if there is nothing.
std::string pack();
void unpack(std::string bytes);

}  // namespace tdsim::loader
