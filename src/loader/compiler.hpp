// Compiles a plug-in's source, and keeps the result in the user's cache.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>

namespace tdsim::loader {

struct Code {
  std::string shared_object;
  /// Of what the user wrote, so that it outlasts a change of compiler or of tdsim.
  uint64_t hash = 0;
};

/// Returns the file as it is if it is a shared object. Throws Error.
Code code_of(const std::filesystem::path& path, const std::function<void(const std::string&)>& show);

}  // namespace tdsim::loader
