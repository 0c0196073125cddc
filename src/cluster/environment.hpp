// What a launcher tells its processes.
#pragma once

#include <cstdlib>
#include <string_view>

namespace tdsim::cluster {

/// Empty if it is not set.
inline std::string_view environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

inline bool is_launched() { return !environment("PMIX_RANK").empty() || !environment("PMI_RANK").empty(); }

}  // namespace tdsim::cluster
